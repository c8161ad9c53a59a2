#![allow(unused_imports)]
use std::time::Duration;

use recipience::recipience;

#[recipience(input = u8, batch = (0, Duration::from_secs(1)))] //~ 0
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
