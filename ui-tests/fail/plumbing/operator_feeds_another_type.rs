use std::time::Duration;

use recipience::{op, plumbing, sink, source};

fn main() {
    let (numbers, store) = (source::iter([1u8]), sink::each(|_: u8| {}));
    let _ = plumbing!(numbers => pipe(pairs = op::batch(2, Duration::MAX)) => pipe(store)); //~ store
}
