#![allow(unused_imports)]
use std::time::Duration;

use recipience::recipience;

#[recipience(batch = (5, Duration::from_secs(1)))] //~ batch
struct Row(u8);

fn main() {
    let _ = (Row(1), Row::recipience());
}
