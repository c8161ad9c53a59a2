use recipience::{Recipience, plumbing};

struct Plain;

fn main() {
    let [b] = [(); 1].map(|()| Recipience::<u8>::new());
    let net = plumbing!(a: Plain => pipe(b)); //~ Plain
    net.a.done();
}
