#![allow(unused_imports)]
use recipience::{Recipience, plumbing};

plumbing! {
    struct Net<T: Clone> { a: Recipience<T> = Recipience::new() => frok(b) } //~ frok
}

fn main() {
    let _ = Net::<u8>::new();
}
