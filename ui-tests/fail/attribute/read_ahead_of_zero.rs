use recipience::recipience;

#[recipience(read_ahead = 0)] //~ 0
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
