//! A future in a task of its own, which belongs to a flow.

use std::any::Any;
use std::marker::PhantomData;
use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use futures::future::{MaybeDone, maybe_done};

use crate::Error;
use crate::base::runtime::{self, JoinHandle};
use crate::inspect::Caller;
use crate::record::{Presence, Record};

/// Dropping it cancels the task. The flow resolves only once the future and its result are gone.
pub(crate) struct Away<R>(JoinHandle<Load>, PhantomData<fn() -> R>);

/// In the order that they must drop, whether or not the task has begun. It has no type parameter,
/// since each type of task that is spawned adds much to a program's compile time.
struct Load {
    future: Pin<Box<dyn KeepsResult>>,
    _presence: Option<Presence>,
}

trait KeepsResult: Future<Output = ()> + Send {
    /// `place` is an `Option` of the result's type.
    fn hand_over(self: Pin<&mut Self>, place: &mut dyn Any);
}

impl<F: Future<Output: Send + 'static> + Send> KeepsResult for MaybeDone<F> {
    fn hand_over(self: Pin<&mut Self>, place: &mut dyn Any) {
        *place.downcast_mut().expect("an `Away` has its result's type") = self.take_output();
    }
}

impl<R: Send + 'static> Away<R> {
    pub fn start(future: impl Future<Output = R> + Send + 'static, record: &Record) -> Self {
        Self(spawn(Box::pin(maybe_done(record.in_its_span(future))), record), PhantomData)
    }
}

fn spawn(future: Pin<Box<dyn KeepsResult>>, record: &Record) -> JoinHandle<Load> {
    let (load, caller) = (Load { future, _presence: record.presence() }, Caller::of(record));
    record.link.flow().into_iter().for_each(|flow| flow.has_spawned.store(true, Relaxed));
    runtime::spawn(async move {
        let mut load = load;
        caller.drive(load.future.as_mut()).await;
        load
    })
}

fn poll_return(task: &mut JoinHandle<Load>, cx: &mut Context<'_>, place: &mut dyn Any) -> Poll<()> {
    match ready!(Pin::new(task).poll(cx)).map_err(|error| error.try_into_panic()) {
        Ok(mut load) => load.future.as_mut().hand_over(place),
        Err(Ok(panic)) => resume_unwind(panic),
        Err(Err(_cancelled)) => {}
    }
    Poll::Ready(())
}

impl<R: 'static> Future for Away<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut result = None::<R>;
        ready!(poll_return(&mut self.0, cx, &mut result));
        Poll::Ready(result.ok_or_else(Error::runtime_shut_down))
    }
}

impl<R> Drop for Away<R> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
