//! A future in a task of its own, which belongs to a flow.

use std::any::Any;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use futures::FutureExt;
use futures::future::BoxFuture;

use crate::Error;
use crate::base::runtime::{self, JoinHandle};
use crate::inspect::Caller;
use crate::record::{Presence, Record};

/// Without a type parameter, since each type of task that is spawned adds much to a program's compile time.
type Output = Box<dyn Any + Send>;

/// Dropping it cancels the task. The flow resolves only once the future and its result are gone.
pub(crate) struct Away<R>(JoinHandle<(Output, Option<Presence>)>, PhantomData<fn() -> R>);

impl<R: Send + 'static> Away<R> {
    pub fn start(future: impl Future<Output = R> + Send + 'static, record: &Record) -> Self {
        let future = record.in_its_span(future).map(|result| Box::new(result) as Output);
        Self(spawn(Box::pin(future), record), PhantomData)
    }
}

fn spawn(
    future: BoxFuture<'static, Output>,
    record: &Record,
) -> JoinHandle<(Output, Option<Presence>)> {
    let (load, caller) = ((future, record.presence()), Caller::of(record));
    if let Some(flow) = record.link.flow() {
        flow.has_spawned.store(true, Relaxed);
        flow.has_spawned_in_turn.store(true, Relaxed);
    }
    runtime::spawn(async move {
        // As one value, whose parts drop in order whether or not the task has begun.
        let mut load = load;
        (caller.drive(load.0.as_mut()).await, load.1.take())
    })
}

impl<R: 'static> Future for Away<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let joined = runtime::poll_join(&mut self.0, cx);
        joined.map_ok(|(output, _)| *output.downcast().expect("an `Away` has its result's type"))
    }
}

impl<R> Drop for Away<R> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
