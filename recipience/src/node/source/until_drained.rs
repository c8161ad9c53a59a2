//! A stream that a drain asks to end.

use std::pin::Pin;
use std::task::Context;

use futures::Stream;

use super::{Source, supplied_by};
use crate::cache::Status;
use crate::stage::stream::{AfterDrain, Supply};
use crate::{BoxError, CancellationToken};

/// As [`try_stream`](super::try_stream), for a stream that must not be dropped in mid-request.
///
/// `make` is called at once, with a token. A [drain](crate::Flow::drain) cancels that token, even while
/// nothing below wants an item, and then reads the stream to its end. So the stream must end once it
/// has seen the token, or the drain lasts until the deadline of a [`shutdown`](crate::Flow::shutdown).
///
/// A stream that ends after the token was cancelled counts as cut short: operators get
/// [`Flush::Drained`](crate::op::Flush::Drained), and [`require_done`](crate::Recipience::require_done)
/// makes it an error. If the node ends in any other way, as by an abort, the stream is dropped and the
/// token is cancelled too.
///
/// ```
/// use recipience::{plumbing, sink, source};
/// use std::time::Duration;
/// # async fn take_job() -> std::io::Result<u32> { tokio::task::yield_now().await; Ok(7) }
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let jobs = source::until_drained(|stop| async_stream::stream! {
///     while !stop.is_cancelled() {
///         // Once the server has been asked for a job, that job is delivered.
///         yield take_job().await;
///     }
/// });
/// let net = plumbing!(jobs => pipe(work = sink::each(|job| println!("{job}"))));
/// net.flow.shutdown(Duration::from_secs(30)).await
/// # }
/// ```
pub fn until_drained<T, E, S>(make: impl FnOnce(CancellationToken) -> S) -> Source<T>
where
    T: Send + 'static,
    E: Into<BoxError>,
    S: Stream<Item = Result<T, E>> + Send + 'static,
{
    let stop = CancellationToken::new();
    let stream = UntilDrained { items: Box::pin(make(stop.clone())), stop };
    supplied_by(|_| stream)
}

struct UntilDrained<S> {
    items: Pin<Box<S>>,
    stop: CancellationToken,
}

impl<T, E: Into<BoxError>, S: Stream<Item = Result<T, E>> + Send> Supply<T> for UntilDrained<S> {
    fn supply(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
    ) -> Result<Status, BoxError> {
        self.items.supply(cx, out, max)
    }

    fn drain(&mut self) -> AfterDrain {
        self.stop.cancel();
        AfterDrain::WindsDown
    }
}

/// The stream may have handed the token to tasks of its own.
impl<S> Drop for UntilDrained<S> {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}
