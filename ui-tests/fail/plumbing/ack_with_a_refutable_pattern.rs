use recipience::{Recipience, plumbing};

fn main() {
    let [a, acks] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(0 => acks(0))); //~ 0
}
