use std::time::Duration;

use recipience::recipience;

#[recipience(rate_limit = (NONE, Duration::from_secs(1)))] //~ NONE
struct Row(u8);

const NONE: usize = 0;

fn main() {
    let _ = (Row(1), Row::recipience());
}
