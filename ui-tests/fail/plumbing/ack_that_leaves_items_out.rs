use recipience::{Recipience, plumbing};

fn main() {
    let [a, b, acks] = [(); 3].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(_ => ()) => pipe(b)); //~ ()
    plumbing!(a => ack(n if *n > 0 => acks(*n)) => pipe(b)); //~ if
}
