use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, acks] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(acks) => pipe(b)); //~ acks
    plumbing!(a => ack(acks(1)) => pipe(b)); //~ acks(1)
    plumbing!(a => ack(acks = Recipience::new()) => pipe(b)); //~ acks = Recipience::new()
    plumbing!(a => ack() => pipe(b)); //~ ack()
    plumbing!(a => ack(n => acks) => pipe(b)); //~ acks
}
