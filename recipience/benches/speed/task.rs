//! Timing work that runs in a task.

use std::time::Instant;

use tokio::runtime::Runtime;

/// `block_on` alone would run `work` off the workers, where each wake-up crosses threads.
pub fn in_task(runtime: &Runtime, work: impl Future<Output = f64> + Send + 'static) -> f64 {
    runtime.block_on(runtime.spawn(work)).unwrap()
}

pub fn nanoseconds_each(began: Instant, count: u64) -> f64 {
    began.elapsed().as_nanos() as f64 / count as f64
}
