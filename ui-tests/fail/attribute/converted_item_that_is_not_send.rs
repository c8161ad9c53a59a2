use recipience::recipience;

#[recipience(convert = |n: u8| Self(n.into()))]
struct Reading(std::rc::Rc<u8>); //~ Reading

fn main() {
    let _ = Reading::recipience().split();
}
