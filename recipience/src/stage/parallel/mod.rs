//! Work that leaves the flow's task for tasks of its own, when it is worth the trip.

mod away;
mod call;
mod convert;

pub(crate) use call::spreading;
pub(crate) use convert::Parallel;
