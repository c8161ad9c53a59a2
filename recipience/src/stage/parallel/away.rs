//! A future in a task of its own, which belongs to a flow.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::task::JoinHandle;

use crate::Error;
use crate::record::{Presence, Record};

/// Dropping it cancels the task. The flow resolves only once the future and its result are gone.
pub(super) struct Away<R>(JoinHandle<(R, Option<Presence>)>);

impl<R: Send + 'static> Away<R> {
    pub fn start(future: impl Future<Output = R> + Send + 'static, record: &Record) -> Self {
        // Both in a tuple, in the order that they must drop, whether or not the task has begun.
        let load = (Box::pin(record.in_its_span(future)), record.presence());
        let task = async move {
            let mut load = load;
            let result = load.0.as_mut().await;
            drop(load.0);
            (result, load.1)
        };
        Self(tokio::spawn(task))
    }
}

impl<R> Future for Away<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let joined = Pin::new(&mut self.0).poll(cx);
        joined.map(|joined| match joined.map_err(|error| error.try_into_panic()) {
            Ok((result, _presence)) => Ok(result),
            Err(Ok(panic)) => resume_unwind(panic),
            Err(Err(_cancelled)) => Err(Error::runtime_shut_down()),
        })
    }
}

impl<R> Drop for Away<R> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
