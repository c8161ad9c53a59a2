use recipience::recipience;

const NONE: usize = 0;

#[recipience(budget = (NONE, |_| 1))] //~ NONE
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
