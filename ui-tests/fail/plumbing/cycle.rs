use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c, d] = [(); 4].map(|()| Recipience::<u8>::new());
    let net = plumbing!(a => pipe(b) => pipe(c) => fork(d); d => pipe(b)); //~ b
    net.a.pipe(1).unwrap();
}
