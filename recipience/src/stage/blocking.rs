//! Work on tokio's blocking pool.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::task::JoinHandle;

use crate::Error;
use crate::signal::Presence;

/// A call on the blocking pool. Dropping it cancels a call that has not begun. One that has cannot
/// be stopped, so it carries the flow's presence until it and its result are gone.
pub(crate) struct Job<R>(JoinHandle<Carrying<R>>);

/// Fields drop in order, so the flow stays until the load is gone.
struct Carrying<L> {
    load: L,
    presence: Option<Presence>,
}

impl<L> Carrying<L> {
    fn map<R>(self, work: impl FnOnce(L) -> R) -> Carrying<R> {
        let Self { load, presence } = self;
        Carrying { load: work(load), presence }
    }
}

impl<R: Send + 'static> Job<R> {
    pub fn start(presence: Option<Presence>, work: impl FnOnce() -> R + Send + 'static) -> Self {
        let job = Carrying { load: work, presence };
        Self(tokio::task::spawn_blocking(move || job.map(|work| work())))
    }
}

impl<R> Future for Job<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.0).poll(cx).map(|joined| match joined.map_err(|e| e.try_into_panic()) {
            Ok(result) => Ok(result.load),
            Err(Ok(panic)) => resume_unwind(panic),
            Err(Err(_cancelled)) => Err(Error::runtime_shut_down()),
        })
    }
}

impl<R> Drop for Job<R> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
