use std::rc::Rc;

use recipience::{op, plumbing, source};

fn in_its_closure(step: Rc<u8>) {
    let sum = op::fold(0, move |sum, n: u8| sum + n * *step);
    let _ = plumbing!(numbers = source::iter([1]) => pipe(sum)); //~ sum
}

fn in_its_type(start: Rc<u8>) {
    let last = op::fold(start, |_, n| Rc::new(n));
    let _ = plumbing!(numbers = source::iter([1]) => pipe(last)); //~ last
}

fn main() {}
