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
mod files;
#[cfg(feature = "io")]
mod writer;

use std::sync::{Arc, Mutex, PoisonError, Weak};

use futures::{FutureExt, StreamExt, future, stream};

#[cfg(feature = "io")]
pub use files::{append, append_lines, checkpoint, file, lines};
#[cfg(feature = "io")]
pub use writer::{KeptWriter, writer, writer_kept_open};

pub use crate::base::sink_result::SinkResult;

use crate::base::sink_result::Sealed;
use crate::inlet::{Crossing, Feeder};
use crate::inspect::items_on_their_way;
use crate::stage::bridge::{Bridge, IfDrainedAlone};
use crate::stage::{Feed, forward::Forward, inline::Partial};
use crate::{BoxError, Error, ErrorKind, Inlet, Outlet, Recipience, role};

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
        .add_inline(ErrorKind::Sink, |_| Partial(move |item| take(item).into_result().map(Some)))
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
    Recipience::new().unordered().add_concurrent(ErrorKind::Sink, |_| {
        move |item| take(item).map(|outcome| outcome.into_result().map(Some))
    })
}

/// Calls a function that may block with each item, in order, on tokio's blocking pool. It returns
/// `()` or `Result<(), E>`, and may own what is not `Sync`, such as a database connection.
///
/// A call that has begun cannot be cancelled: the flow resolves when it has returned.
///
/// ```
/// use recipience::{plumbing, sink, source};
/// use std::io::Write;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let (rows, mut out) = (source::iter(1..=3), std::io::stdout());
/// let store = sink::each_blocking(move |row| writeln!(out, "{row}"));
/// plumbing!(rows => pipe(store)).flow.await
/// # }
/// ```
pub fn each_blocking<T, F, R>(take: F) -> Sink<T>
where
    T: Send + 'static,
    F: FnMut(T) -> R + Send + 'static,
    R: SinkResult,
{
    // It passes the function from one of the pool's threads to the next. There is one worker at a time.
    let take = Mutex::new(take);
    Recipience::new().on_the_pool(ErrorKind::Sink, 1, |_| {
        move |item| {
            take.lock().unwrap_or_else(PoisonError::into_inner)(item).into_result().map(Some)
        }
    })
}

/// Gives the whole input to one async function, which owns what it likes across awaits. It returns
/// `()` or `Result<(), E>`.
///
/// An item counts as handed on once the function has read it. If it returns before the input has
/// ended, this branch has left. An error that it read is the flow's, even if it swallowed that.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Outlet, plumbing, sink, source};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let rows = source::iter(1..=3);
/// let report = sink::consume(async |mut input: Outlet<u32>| {
///     let mut sum = 0;
///     while let Some(row) = input.try_next().await? {
///         sum += row;
///     }
///     assert_eq!(sum, 6);
///     Ok::<_, recipience::Error>(())
/// });
/// plumbing!(rows => pipe(report)).flow.await
/// # }
/// ```
pub fn consume<T, F, Fut>(take_all: F) -> Sink<T>
where
    T: Send + 'static,
    F: FnOnce(Outlet<T>) -> Fut + Send + 'static,
    Fut: Future<Output: SinkResult> + Send + 'static,
{
    Recipience::new().lending_input(ErrorKind::Sink, |input| {
        let failure = take_all(input).map(|outcome| outcome.into_result().err().map(Error::other));
        stream::once(failure).filter_map(|error| future::ready(error.map(Err)))
    })
}

/// Feeds another stream or flow, with its backpressure and with this one's ending.
///
/// An error crosses as that error, and an abort as [`ErrorKind::Aborted`]. At a good ending it lets
/// go of the inlet as one that has finished, which is enough for
/// [`require_done`](Recipience::require_done), and any clones go on. When the other side closes, even
/// while no item is on its way, this branch has left.
///
/// If both flows are [drained](crate::Flow::drain), in either order and within 100 ms, the other one
/// waits for all that this one had accepted. If only the other is, this branch leaves after that time,
/// and ends in [`ErrorKind::Aborted`] if items were still on their way to it. Where flows feed each
/// other in a circle, the one that was wired last is not waited for.
pub fn inlet<T: Send + 'static>(inlet: Inlet<T>) -> Sink<T> {
    Recipience::new().then(|upstream, setup| {
        let crossing = Crossing::new(inlet, Feeder::Sink, setup.flow.map(|flow| &flow.signal));
        let (flow, key) = (setup.flow.map_or_else(Weak::new, Arc::downgrade), setup.record.key());
        let on_their_way =
            move || flow.upgrade().map_or(0, |flow| items_on_their_way(&flow.entries(), key));
        Feed::stage(Bridge::new(
            upstream,
            crossing,
            IfDrainedAlone::Leaves(Box::new(on_their_way)),
            &setup.record,
        ))
    })
}

/// Sends each item to a [`futures::Sink`].
///
/// It is flushed whenever its input goes idle, and closed once, on success. After a failure upstream
/// it is flushed and dropped without being closed. After an abort it is only dropped. A `catch` gets
/// only the errors of `start_send`: after any other, a sink is of no more use.
pub fn from_sink<T, S>(sink: S) -> Sink<T>
where
    T: Send + 'static,
    S: futures::Sink<T, Error: Into<BoxError>> + Send + 'static,
{
    Recipience::new()
        .then(|upstream, setup| Feed::stage(Forward::new(upstream, sink, &setup.record)))
}
