use std::time::Duration;

use recipience::{Wire, op};

fn wire_up(wire: Wire<'_, u8>) {
    let pairs = op::batch(2, Duration::MAX);
    let _ = wire.pipe(pairs); //~ pairs
}

fn main() {}
