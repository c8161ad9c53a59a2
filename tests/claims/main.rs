//! What the README and the manual promise, in their own words and with their own numbers.

mod api;
mod architecture;
mod backpressure;
mod channels;
mod endings;
mod pages;
mod platforms;
mod readme;

use std::time::Duration;

use recipience::sink::{self, Sink};
use recipience::{Flow, NodeStats};

/// In paused time, returns once every task has done all that it can.
async fn settle() {
    tokio::time::sleep(Duration::from_secs(1)).await;
}

/// Takes one item, and never finishes with it.
fn stuck<T: Send + 'static>() -> Sink<T> {
    sink::each_async(|_| std::future::pending::<()>())
}

fn node(flow: &Flow, name: &str) -> NodeStats {
    flow.stats().node(name).expect("the flow has that node").clone()
}
