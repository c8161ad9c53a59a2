//! Work on tokio's blocking pool.
//!
//! A call that has begun cannot be stopped, so it holds a presence until it and its result are
//! gone. One that still waits in the pool's queue owns nothing, so the flow need not wait for it.

#[cfg(feature = "io")]
mod job;
mod workers;

#[cfg(feature = "io")]
pub(crate) use job::Job;
pub(crate) use workers::{ITEMS_PER_WORKER, Workers};
