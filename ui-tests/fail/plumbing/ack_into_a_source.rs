use recipience::{Recipience, plumbing, source};

fn main() {
    let [a] = [(); 1].map(|()| Recipience::<u8>::new());
    plumbing!(a => ack(n => numbers(*n)); numbers = source::iter([1])); //~ numbers
}
