//! The listener's end of a node.

mod listener;
mod stream;
mod without_awaiting;

pub use stream::Outlet;
pub use without_awaiting::TryRecvError;
