use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, acks] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(|n| acks(*n)) => pipe(b)); //~ |n| acks(*n)
}
