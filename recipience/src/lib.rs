//! Turns callbacks into typed async streams, and wires such streams into topologies that the
//! compiler checks.
//!
//! ```
//! use recipience::{Error, Recipience, plumbing, recipience, sink};
//! use std::time::Duration;
//!
//! #[recipience(convert = |line: String| line.parse().map(Celsius))]
//! struct Celsius(f64);
//!
//! fn save(batch: Vec<Celsius>) {
//!     println!("saved {:?}", Vec::from_iter(batch.iter().map(|reading| reading.0)));
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<(), Error> {
//!     // readings -+- batches --- store
//!     //           +! rejects
//!     let net = plumbing!(
//!         readings: Celsius
//!             => catch(rejects = sink::each(|error: Error| eprintln!("{error}")))
//!             => pipe(batches = Recipience::new().batch(2, Duration::from_secs(60)))
//!             => pipe(store = sink::each(save))
//!     );
//!
//!     let on_line = net.readings.callback(); // an `Fn(String)`, to give to any library
//!     for line in ["oops", "21.5", "22.0", "93.0"] {
//!         on_line(line.into());
//!     }
//!
//!     // As on Ctrl-C: closes the callback, and saves the batch that is not yet full.
//!     net.flow.shutdown(Duration::from_secs(5)).await
//! }
//! ```
//!
//! | to | see |
//! |---|---|
//! | make a node | [`#[recipience]`](macro@recipience), [`Recipience`], [`source`], [`sink`] |
//! | batch, debounce, or write an operator | [`op`] |
//! | wire nodes | [`plumbing!`], or [`Plumbing`] and [`Hub`] at run time |
//! | pair the items of two nodes | [`Wire::zip`], [`Wire::latest`], [`Wire::with_latest`] |
//! | put items in | [`Inlet`] |
//! | take items out | [`Outlet`] |
//! | know when an item is stored | [`Wire::ack`], [`Inlet::receipt`], [`Flow::flush`] |
//! | await, abort or inspect the whole | [`Flow`], [`Error`], [`Stats`] |
//!
//! # Manual
//!
//! The whole [`manual`] is here. Begin with the [guide](manual::guide), or with what
//! [tokio's channels](manual::channels) are in these terms. Before you deploy, read what happens
//! when [a consumer is slow](manual::backpressure) and when [a flow stops or fails](manual::endings).
//!
//! The API has types of `tokio` 1, `tokio-util` 0.7, `futures` 0.3 and `bytes` 1.
//!
//! # Features
//!
//! - `io`, on by default: sources and sinks for files, readers and writers.
//! - `tracing`: a span per flow, and events for endings, failures and each node's first drop.
//! - `view`: `Stats::html`, a web page that shows a flow live.

// In the order that an item travels.
mod inlet;

mod cache;

pub mod op;
mod stage;

mod ledger;
mod scheduler;

mod outlet;

// What makes and shows those.
mod inspect;
mod node;
mod wiring;

// What all of them stand on.
mod base;
mod record;

#[cfg(test)]
mod models;

// `tests/manual.rs` runs its programs. Git for Windows checks a link out as a plain file, so there
// the pages would be missing, and `cargo doc` would fail for all who depend on a checkout.
#[cfg(all(doc, not(doctest), not(windows)))]
pub mod manual;

#[doc(hidden)]
#[path = "macro_support/mod.rs"]
pub mod __private;

#[cfg(feature = "io")]
#[doc(no_inline)]
pub use bytes::Bytes;
#[doc(no_inline)]
pub use tokio_util::sync::CancellationToken;

pub use base::error::{BoxError, Error, ErrorKind};
pub use base::meta::{Meta, MetaIter, MetaValue};
pub use base::pipe_error::PipeError;
pub use cache::Overflow;
pub use inlet::{Inlet, WeakInlet};
pub use inspect::{NodeState, NodeStats, Stats};
pub use ledger::Receipt;
pub use node::{Loop, Recipience, role, sink, source};
pub use outlet::{Outlet, TryRecvError};
pub use scheduler::{Arm, Choice};
pub use wiring::{Flow, FlowHandle, Hub, Junction, Plumbing, Route, SinkEnd, Wire};

pub use recipience_macros::recipience;
