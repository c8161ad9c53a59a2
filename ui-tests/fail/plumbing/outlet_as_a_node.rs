use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let (_inlet, outlet) = a.split();
    plumbing!(outlet => pipe(b)); //~ outlet
}
