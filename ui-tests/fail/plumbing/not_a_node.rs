use recipience::{Recipience, plumbing};

fn main() {
    let [a, c] = [(); 2].map(|()| Recipience::<u8>::new());
    let b = String::new();
    let net = plumbing!(a => pipe(b) => pipe(c)); //~ b
    net.b.meta();
}
