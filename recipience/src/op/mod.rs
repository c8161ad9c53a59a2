//! Operators: steps that keep state or time, such as a batcher or a joiner of lines.
//!
//! Add one to a node with [`apply`](crate::Recipience::apply), or put it in a
//! [`plumbing!`](crate::plumbing) where a node would stand. To write your own, implement [`Operator`].
//!
//! ```
//! use recipience::{op, plumbing, source};
//! use std::time::Duration;
//!
//! # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
//! let numbers = source::iter(1..=5);
//! let pairs = op::batch(2, Duration::from_secs(1));
//! let count = op::fold(0, |count, _pair| count + 1);
//! let net = plumbing!(numbers => pipe(pairs) => pipe(count));
//! assert_eq!(net.count.single().await?, 3);
//! # Ok(()) }
//! ```

// What an operator is written against.
mod emitter;
mod hold;
mod items;
mod operator;
mod scope;

// The built-in ones, which use only the public part of that.
mod batch;
mod debounce;
mod flat_map;
mod fold;
mod per_key;
mod rate_limit;
mod ready;
mod streams;
mod take;
mod window;

pub use batch::{Batch, batch};
pub use debounce::{Debounce, debounce};
pub use emitter::Emitter;
pub use fold::{Fold, fold};
pub use hold::Hold;
pub use items::Items;
pub use operator::{Flush, Operator, Shape};
pub use per_key::{PerKey, per_key};
pub use rate_limit::{RateLimit, rate_limit};
pub use ready::{Ready, ready};
pub use scope::{Deadline, Scope};
pub use window::{Window, WindowFold, Windowing, window};

pub(crate) use flat_map::FlatMap;
pub(crate) use hold::{Note, Notes, dropped_on_this_thread};
pub(crate) use streams::{FlatMapStream, SwitchMap};
pub(crate) use take::Take;
