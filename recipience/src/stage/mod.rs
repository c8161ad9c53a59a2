//! What happens to items inside a node. Each stage pulls batches from the one before it.
//!
//! A file here is one kind of stage, but for `feed` and `outcome`, which they share.
//! The folders are the machinery of those that overlap their calls, leave the flow's task or join two inputs.

pub(crate) mod ack;
pub(crate) mod bridge;
pub(crate) mod budget;
pub(crate) mod calls;
pub(crate) mod driver;
mod feed;
pub(crate) mod forward;
pub(crate) mod inline;
pub(crate) mod join;
pub(crate) mod looping;
mod outcome;
pub(crate) mod parallel;
pub(crate) mod pool;
pub(crate) mod stream;
pub(crate) mod through;

pub(crate) use feed::{Converted, Feed, Stage};
use outcome::Outcome;
