use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, c, acks] = [(); 4].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(n => acks(*n)) => pipe(b) => pipe(c) => feed_back(b)); //~ ack
    plumbing!(a => pipe(b) => ack(n => acks(*n)) => feed_back(a)); //~ ack
    plumbing!(a => pipe(b) => ack(n => feed_back(a(*n)))); //~ ack
    plumbing!(a => pipe(b) => pipe(c) => feed_back(b); acks => ack(n => log(*n)) => pipe(c)); //~ ack
}
