use recipience::recipience;

#[recipience(state = std::rc::Rc<u8>, convert = |row, _| row)] //~ |row, _| row
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience(1.into()));
}
