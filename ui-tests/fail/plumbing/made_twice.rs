#![allow(unused_imports)]
use recipience::{Recipience, plumbing, sink};

fn main() {
    let [a, b] = [(); 2].map(|()| Recipience::<u8>::new());
    plumbing!(a => pipe(c = sink::each(drop)); b => pipe(c = sink::each(drop))); //~ c
}
