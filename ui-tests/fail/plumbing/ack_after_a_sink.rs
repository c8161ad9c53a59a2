use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a, acks] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(log = sink::each(drop)) => ack(n => acks(n.pow(2)))); //~ ack
}
