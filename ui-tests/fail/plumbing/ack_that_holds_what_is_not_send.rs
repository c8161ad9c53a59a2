use recipience::{Recipience, plumbing};

fn main() {
    let [a, acks] = [(); 2].map(|()| Recipience::<u8>::new());
    let base = std::rc::Rc::new(1);
    plumbing!(a => ack(n => acks(n + *base))); //~ ack
}
