use recipience::{Recipience, plumbing};

fn main() {
    let [a, c, acks] = [(); 3].map(|()| Recipience::<u8>::new());
    let b = Recipience::<String>::new();
    plumbing!(merge(a, b) => ack(n => acks(*n)) => pipe(c)); //~ b
}
