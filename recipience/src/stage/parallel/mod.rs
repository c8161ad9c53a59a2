//! Work that leaves the flow's task for tasks of its own, when it is worth the trip.

mod away;
mod call;
mod convert;

pub(crate) use call::spreading;
pub(crate) use convert::Parallel;

/// For building this crate's own tests: every node is parallel, and its work always leaves the task.
pub(crate) const ALWAYS: bool = option_env!("RECIPIENCE_TEST_ALWAYS_PARALLEL").is_some();
