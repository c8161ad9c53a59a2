//! Nodes that are pulled. They are read on demand, so an endless one runs in constant memory.
//!
//! A source takes the same converts as any other node.
//!
//! ```
//! use recipience::{plumbing, sink, source};
//!
//! # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
//! let squares = source::iter(1..=3).convert(|n| n * n);
//! let print = sink::each(|n| println!("{n}"));
//! plumbing!(squares => pipe(print)).flow.await
//! # }
//! ```

#[cfg(feature = "io")]
mod bytes;
#[cfg(feature = "io")]
mod detached;
mod receiver;
#[cfg(feature = "io")]
mod text;
mod until_drained;

use std::convert::Infallible;
use std::sync::Arc;

use futures::{Stream, StreamExt};

#[cfg(feature = "io")]
pub use self::bytes::{file, reader, stdin};
pub use receiver::receiver;
#[cfg(feature = "io")]
pub use text::{Line, LineOptions, Lines, Position, follow, lines, reader_lines, stdin_lines};
pub use until_drained::until_drained;

use crate::record::Record;
use crate::stage::Feed;
use crate::stage::stream::{Iterated, Pulled, Supply};
use crate::{BoxError, ErrorKind, Recipience, role};

/// A node that makes its own items of type `T`.
pub type Source<T> = Recipience<Infallible, T, role::Pulled>;

/// The items of an iterator. It runs in the flow's task, so it must not block: give one that does a
/// thread and [`Inlet::blocking_send`](crate::Inlet::blocking_send).
pub fn iter<I>(items: I) -> Source<I::Item>
where
    I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
{
    let items = items.into_iter();
    supplied_by(|_| Iterated(items))
}

/// The items of a stream. A drain drops it wherever it stands; [`until_drained`] lets it finish.
pub fn stream<S>(items: S) -> Source<S::Item>
where
    S: Stream<Item: Send + 'static> + Send + 'static,
{
    try_stream(items.map(Ok::<_, Infallible>))
}

/// The `Ok` items of a stream. The first `Err` ends the node in [`ErrorKind::Source`].
pub fn try_stream<T, E, S>(items: S) -> Source<T>
where
    T: Send + 'static,
    E: Into<BoxError>,
    S: Stream<Item = Result<T, E>> + Send + 'static,
{
    made_by(|_| items)
}

fn made_by<T, E, S>(make: impl FnOnce(&Arc<Record>) -> S + Send + 'static) -> Source<T>
where
    T: Send + 'static,
    E: Into<BoxError>,
    S: Stream<Item = Result<T, E>> + Send + 'static,
{
    supplied_by(|record| Box::pin(make(record)))
}

fn supplied_by<T, S>(make: impl FnOnce(&Arc<Record>) -> S + Send + 'static) -> Source<T>
where
    T: Send + 'static,
    S: Supply<T> + 'static,
{
    Recipience::new().then(|_no_input, setup| {
        Feed::stage(Pulled::new(make(&setup.record), ErrorKind::Source, &setup.record))
    })
}
