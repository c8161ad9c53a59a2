//! One file operation on the blocking pool, as a future.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use crate::Error;
use crate::base::runtime::{JoinHandle, poll_join, spawn_blocking};
use crate::base::sync::Lock;
use crate::record::Presence;

/// Fields drop in order, so the flow stays until the load is gone.
struct Carrying<L> {
    load: L,
    presence: Option<Presence>,
}

type Work<R> = Carrying<Box<dyn FnOnce() -> R + Send>>;

/// Dropping it cancels a call that has not begun, and drops what that call owns.
pub(crate) struct Job<R> {
    _unbegun: Unbegun<R>,
    result: JoinHandle<Option<Carrying<R>>>,
}

/// The pool or the drop takes the work, whichever comes first.
struct Unbegun<R>(Arc<Lock<Option<Work<R>>>>);

impl<R: Send + 'static> Job<R> {
    pub fn start(presence: Option<Presence>, work: impl FnOnce() -> R + Send + 'static) -> Self {
        Self::queue(Carrying { load: Box::new(work), presence })
    }

    fn queue(work: Work<R>) -> Self {
        let queued = Arc::new(Lock::new(Some(work)));
        // Made first, so that it also takes the work back when the pool panics for want of a thread.
        let _unbegun = Unbegun(Arc::clone(&queued));
        let result = spawn_blocking(move || {
            let Carrying { presence, load: work } = queued.lock().take()?;
            Some(Carrying { load: work(), presence })
        });
        Self { _unbegun, result }
    }
}

impl<R> Future for Job<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let joined = poll_join(&mut self.result, cx);
        joined.map(|joined| joined?.map(|result| result.load).ok_or_else(Error::runtime_shut_down))
    }
}

impl<R> Drop for Unbegun<R> {
    fn drop(&mut self) {
        let _work = self.0.lock().take();
    }
}
