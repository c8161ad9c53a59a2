#![allow(unused_imports)]
use std::time::Duration;

use recipience::recipience;

#[recipience(input = u8, batch = (5, Duration::from_secs(1)), ordered_by = |n| *n)] //~ ordered_by
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
