use recipience::{Recipience, plumbing};

fn main() {
    let [a, c] = [(); 2].map(|()| Recipience::<u8>::new());
    let net = plumbing!(a => fork(missing, c)); //~ missing
    net.missing.meta();
}
