use recipience::recipience;

#[recipience(state = u8)] //~ state
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience(1));
}
