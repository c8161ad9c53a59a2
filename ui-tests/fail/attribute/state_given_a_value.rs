use recipience::recipience;

#[recipience(state = Vec::new(), convert = |row, _| row)] //~ Vec::new()
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience(Vec::<u8>::new()));
}
