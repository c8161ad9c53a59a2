use recipience::{Recipience, plumbing};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    let net = plumbing!(a =>); //~ =>
    net.a.done();
}
