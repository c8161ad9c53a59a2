use recipience::{Recipience, plumbing};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    let limit = std::rc::Rc::new(3);
    plumbing!(a => route(n if n > *limit => b(n), _ => ())); //~ route
}
