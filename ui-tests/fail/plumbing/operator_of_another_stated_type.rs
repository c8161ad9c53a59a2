use std::time::Duration;

use recipience::{Recipience, op, plumbing, source};

fn main() {
    let (numbers, batch) = (source::iter([1u8]), op::batch(2, Duration::MAX));
    let _ = plumbing!(numbers => pipe(pairs: Recipience<u8> = batch)); //~ Recipience<u8>
}
