//! What happens to items inside a node. Each stage pulls batches from the one before it.
//!
//! A file here is one kind of stage. `calls/` and `pool/` are the machinery of those that overlap
//! their calls or leave the runtime's workers.

pub(crate) mod calls;
mod feed;
pub(crate) mod forward;
pub(crate) mod inline;
pub(crate) mod pool;
pub(crate) mod stream;
pub(crate) mod through;

pub(crate) use feed::{Converted, Feed, Stage};
