use recipience::recipience;

#[recipience]
struct Reading(std::rc::Rc<u8>); //~ Reading

fn main() {
    let _ = Reading::recipience();
}
