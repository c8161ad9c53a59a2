use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(b) => ack(n => a(*n))); //~ a
}
