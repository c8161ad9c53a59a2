#![allow(unused_imports)]
use recipience::{Recipience, plumbing, sink};

fn main() {
    let a = Recipience::<u8>::new();
    plumbing!(a => route(n => b = sink::each(drop))); //~ b
}
