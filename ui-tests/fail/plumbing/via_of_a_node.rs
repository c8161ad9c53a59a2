use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => via(inner = b) => pipe(c)); //~ b
}
