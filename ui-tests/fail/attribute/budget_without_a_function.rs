use recipience::recipience;

#[recipience(budget = 1024)] //~ 1024
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
