use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(n => acks(n)) => pipe(b); acks = sink::each(drop)); //~ n
}
