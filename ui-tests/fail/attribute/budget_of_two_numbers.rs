use recipience::recipience;

#[recipience(budget = (1024, 8))] //~ 8
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
