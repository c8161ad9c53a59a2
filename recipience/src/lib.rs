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
//! | wire nodes | [`plumbing!`], or [`Plumbing`] and [`Hub`] at run time |
//! | put items in | [`Inlet`] |
//! | take items out | [`Outlet`] |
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

// In the order that an item travels.
mod inlet;

mod cache;

mod stage;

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
pub use node::{Recipience, role, sink, source};
pub use outlet::{Outlet, TryRecvError};
pub use scheduler::{Arm, Choice};
pub use wiring::{Flow, FlowHandle, Hub, Junction, Plumbing, Route, SinkEnd, Wire};

/// Makes a struct or an enum the output of a node.
///
/// It adds `Type::recipience()`, which gives a fresh [`Recipience`], and
/// `Type::META`, a constant with one typed field per `meta` key.
///
/// | key | meaning |
/// |---|---|
/// | `meta(key = literal, …)` | Strings, integers, floats and bools. In `META`, a number without a suffix is an `i64` or an `f64`. |
/// | `convert = f` | A path or a closure, sync or async. It returns `Self`, `Option<Self>` (`None` skips the item), `Result<Self, E>` or `Result<Option<Self>, E>`. An optional second parameter gets the node's meta: `&Meta`, or `Meta` if async. A closure that uses `?` states its return type. |
/// | `input = Type` | What the node takes. The default is `Self`, or the parameter's type if `convert` is a closure that states it. With no `convert`, `TryFrom<Type>` converts. It must be as visible as the annotated type. |
/// | `state = Type` | Makes the constructor `Type::recipience(state)`, and the state the convert's second parameter: `&mut Type` if it is sync, and a clone if it is async or blocking. This is how a convert gets a run-time value, since it cannot use a local variable. |
/// | `concurrency = n`, `unordered`, `ordered_by = f`, `parallel`, `require_done`, `capacity = n`, `read_ahead = n` | As the builder methods. `n` is any constant expression but 0. |
/// | `batch = (n, within)`, `debounce = quiet`, `rate_limit = (n, per)` | As the builder methods, with constant values. They act on the input, before the convert, in the order written. With `batch`, the convert takes a `Vec`. |
/// | `overflow = wait \| drop_oldest \| drop_newest \| fail` | As [`Overflow`]. It needs `capacity`. |
/// | `blocking` | Runs a sync convert on tokio's blocking pool. |
/// | `crate = path` | Where this crate is, if it is renamed or re-exported. |
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::recipience;
///
/// #[recipience(meta(name = "ports", lowest = 1024u16), input = String, convert = Self::parse)]
/// #[derive(Debug, PartialEq)]
/// struct Port(u16);
///
/// impl Port {
///     fn parse(text: String) -> Result<Option<Self>, std::num::ParseIntError> {
///         let number = text.parse()?;
///         Ok((number >= Self::META.lowest).then_some(Self(number)))
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let (inlet, outlet) = Port::recipience().split();
/// ["80", "8080"].map(String::from).into_iter().for_each(inlet.callback());
/// assert_eq!(outlet.try_collect::<Vec<_>>().await?, [Port(8080)]);
/// # Ok(()) }
/// ```
pub use recipience_macros::recipience;
