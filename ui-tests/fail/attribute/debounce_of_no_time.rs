use std::time::Duration;

use recipience::recipience;

#[recipience(debounce = Duration::ZERO)] //~ Duration::ZERO
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
