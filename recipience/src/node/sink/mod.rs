//! Nodes that end a branch. A sink's error becomes the flow's, as [`ErrorKind::Sink`].
//!
//! ```
//! use recipience::{plumbing, sink, source};
//!
//! async fn store(row: u32) -> std::io::Result<()> {
//!     Ok(())
//! }
//!
//! # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
//! let rows = source::iter(0..100);
//! let database = sink::each_async(store).concurrency(8);
//! plumbing!(rows => pipe(database)).flow.await
//! # }
//! ```

#[cfg(feature = "io")]
mod file;
#[cfg(feature = "io")]
mod target;
#[cfg(feature = "io")]
mod writer;

use futures::FutureExt;

#[cfg(feature = "io")]
pub use file::file;
#[cfg(feature = "io")]
pub use writer::{KeptWriter, writer, writer_kept_open};

pub use crate::base::sink_result::SinkResult;

use crate::base::sink_result::Sealed;
use crate::stage::{Feed, forward::Forward, inline::Partial};
use crate::{BoxError, ErrorKind, Recipience, role};

/// A node that takes items of type `T` and ends its branch.
pub type Sink<T> = Recipience<T, (), role::Terminal>;

/// Calls a quick sync function with each item. It returns `()` or `Result<(), E>`.
pub fn each<T, F, R>(mut take: F) -> Sink<T>
where
    T: Send + 'static,
    F: FnMut(T) -> R + Send + 'static,
    R: SinkResult,
{
    Recipience::new()
        .inline(ErrorKind::Sink, |_| Partial(move |item| take(item).into_result().map(Some)))
}

/// Calls an async function with each item, one at a time unless
/// [`concurrency`](Recipience::concurrency) says more. It returns `()` or `Result<(), E>`.
///
/// Calls begin in input order. When one fails, those that began before it finish and later ones are
/// cancelled.
pub fn each_async<T, F, Fut>(mut take: F) -> Sink<T>
where
    T: Send + 'static,
    F: FnMut(T) -> Fut + Send + 'static,
    Fut: Future<Output: SinkResult> + Send + 'static,
{
    // There are no results to keep in order, so a slow call need not hold up those behind it.
    Recipience::new().unordered().concurrent(ErrorKind::Sink, |_| {
        move |item| take(item).map(|outcome| outcome.into_result().map(Some))
    })
}

/// Sends each item to a [`futures::Sink`].
///
/// It is flushed whenever its input goes idle, and closed once, on success. After a failure upstream
/// it is flushed and dropped without being closed. After an abort it is only dropped.
pub fn from_sink<T, S>(sink: S) -> Sink<T>
where
    T: Send + 'static,
    S: futures::Sink<T, Error: Into<BoxError>> + Send + 'static,
{
    Recipience::new()
        .then(|upstream, setup| Feed::stage(Forward::new(upstream, sink, &setup.record)))
}
