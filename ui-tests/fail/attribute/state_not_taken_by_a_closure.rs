use recipience::recipience;

#[recipience(state = u8, convert = |row| row)] //~ |row| row
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience(1));
}
