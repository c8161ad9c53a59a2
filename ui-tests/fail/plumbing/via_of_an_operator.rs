use std::time::Duration;

use recipience::{op, plumbing, source};

fn main() {
    let pairs = op::batch(2, Duration::MAX);
    let _ = plumbing!(numbers = source::iter([1u8]) => via(batches = pairs)); //~ pairs
}
