//! The listener's end of a node.

mod listener;
mod stream;
mod without_awaiting;

pub(crate) use listener::book_outlet;
pub use stream::Outlet;
pub use without_awaiting::TryRecvError;
