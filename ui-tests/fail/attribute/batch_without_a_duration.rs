use recipience::recipience;

#[recipience(input = u8, batch = 500)] //~ 500
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
