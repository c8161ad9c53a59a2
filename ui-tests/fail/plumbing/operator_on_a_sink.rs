use recipience::{Recipience, op, plumbing, sink};
use std::time::Duration;

fn store() -> sink::Sink<Vec<u8>> {
    sink::each_async(async |_| ())
}

fn in_a_chain(rows: Recipience<u8>, wait: Duration) {
    plumbing!(rows => pipe(database = store().batch(100, wait).concurrency(4))); //~ batch
}

fn by_hand(wait: Duration) {
    let _ = store().rate_limit(10, wait); //~ rate_limit
    let _ = store().apply(op::ready(100)); //~ apply
}

fn with_a_closure() {
    let _ = store().filter(|rows| !rows.is_empty()); //~ filter
}

fn main() {}
