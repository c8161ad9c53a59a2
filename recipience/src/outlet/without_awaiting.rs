//! Listening from code that is not async.

use std::task::{Context, Poll, Waker};
use std::{fmt, iter};

use super::stream::Outlet;
use crate::Error;
use crate::base::block::block_until;

/// Why [`Outlet::try_recv`] gave no item.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TryRecvError {
    /// There is none now, and the stream goes on.
    Empty,
    /// The stream is over.
    Done,
    /// The stream has ended in this error. After it comes `Done`.
    Failed(Error),
}

impl<T> Outlet<T> {
    /// The next item, if one is ready. It never waits, and needs no runtime.
    ///
    /// ```
    /// use recipience::{Recipience, TryRecvError};
    ///
    /// let (inlet, mut outlet) = Recipience::<u8>::new().split();
    /// inlet.pipe(1).unwrap();
    /// assert!(matches!(outlet.try_recv(), Ok(1)));
    /// assert!(matches!(outlet.try_recv(), Err(TryRecvError::Empty)));
    /// inlet.done();
    /// assert!(matches!(outlet.try_recv(), Err(TryRecvError::Done)));
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no item now, or will never be one.
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        match self.poll_unpaced(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(result)) => result.map_err(TryRecvError::Failed),
            Poll::Ready(None) => Err(TryRecvError::Done),
            Poll::Pending => Err(TryRecvError::Empty),
        }
    }

    /// The stream as an iterator that waits, for a plain thread.
    ///
    /// # Panics
    ///
    /// The iterator panics if it has to wait in async code, where blocking could stop the flow.
    pub fn blocking_iter(mut self) -> impl Iterator<Item = Result<T, Error>> {
        iter::from_fn(move || {
            let mut poll = |waker: &Waker| self.poll_unpaced(&mut Context::from_waker(waker));
            match poll(Waker::noop()) {
                Poll::Ready(next) => next,
                Poll::Pending => block_until(poll),
            }
        })
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("no item is ready"),
            Self::Done => f.write_str("the stream is over"),
            Self::Failed(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for TryRecvError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Failed(error) => error.source(),
            Self::Empty | Self::Done => None,
        }
    }
}
