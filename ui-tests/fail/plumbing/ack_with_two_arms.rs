use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(0 => b(0), n => c(*n))); //~ n => c(*n)
}
