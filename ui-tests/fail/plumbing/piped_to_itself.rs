use recipience::{Recipience, plumbing};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(a)); //~ a
}
