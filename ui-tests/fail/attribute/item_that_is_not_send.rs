use recipience::{plumbing, recipience};

#[recipience]
struct Reading(std::rc::Rc<u8>); //~ Reading

fn main() {
    let (_inlet, _outlet) = Reading::recipience().split();
    let _net = plumbing!(a: Reading => pipe(b: Reading));
}
