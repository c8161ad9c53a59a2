use std::rc::Rc;

use recipience::{op, recipience};

#[recipience(input = u8, apply = op::fold(Rc::new(0), keep), convert = |n| Self(*n))] //~ op::fold(Rc::new(0), keep)
struct Last(u8);

fn keep(_: Rc<u8>, n: u8) -> Rc<u8> {
    Rc::new(n)
}

fn main() {}
