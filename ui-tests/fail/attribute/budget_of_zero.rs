use recipience::recipience;

#[recipience(budget = (0, |_| 1))] //~ 0
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
