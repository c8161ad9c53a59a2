use std::time::Duration;

use recipience::recipience;

#[recipience(input = u8, batch = (5, Duration::from_secs(1)), convert = Row)] //~ Row
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
