use recipience::recipience;

#[recipience(input = std::rc::Rc<u8>, convert = |n| Self(*n))] //~ std::rc::Rc<u8>
struct Row(u8);

fn main() {
    let _ = Row::recipience().split();
}
