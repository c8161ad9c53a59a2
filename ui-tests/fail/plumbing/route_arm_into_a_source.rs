use recipience::{Recipience, plumbing, source};

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => route(n => b(n)); b = source::iter([1])); //~ b
}
