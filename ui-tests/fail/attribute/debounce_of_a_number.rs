use recipience::recipience;

#[recipience(debounce = 50)] //~ 50
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
