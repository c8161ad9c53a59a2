//! Wiring by hand, which is also what `plumbing!` expands to, and the handles on what it makes.

mod ack;
mod alone;
mod attach;
mod board;
mod circuits;
mod draft;
mod ends;
mod feed_back;
mod flow;
mod handle;
mod hub;
mod join;
mod plumbing;
mod route;
mod shutdown;
mod site;
mod wire;

pub use ends::{Junction, SinkEnd};
pub use flow::Flow;
pub use handle::FlowHandle;
pub use hub::Hub;
pub use plumbing::Plumbing;
pub use route::Route;
pub use wire::Wire;
