use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let (inlet, _outlet) = b.split();
    plumbing!(a => pipe(inlet)); //~ inlet
}
