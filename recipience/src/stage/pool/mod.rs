//! Work on tokio's blocking pool.
//!
//! A call that has begun cannot be stopped, so it holds a presence until it and its result are
//! gone. One that still waits in the pool's queue owns nothing, so the flow need not wait for it.

mod blocking;
mod job;
mod workers;

pub(crate) use blocking::{Blocking, Lookahead};
pub(crate) use job::Job;
