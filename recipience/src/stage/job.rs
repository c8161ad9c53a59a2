//! One file operation on the blocking pool, as a future.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::task::JoinHandle;

use super::blocking::{Carrying, spawn};
use crate::Error;
use crate::signal::Presence;

/// Dropping it cancels a call that has not begun.
pub(crate) struct Job<R>(JoinHandle<Carrying<R>>);

impl<R: Send + 'static> Job<R> {
    pub fn start(presence: Option<Presence>, work: impl FnOnce() -> R + Send + 'static) -> Self {
        Self(spawn(presence, work))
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
