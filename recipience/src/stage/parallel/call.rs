//! Async calls that get a task each while their polls are slow.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::{BoxFuture, Either};

use super::ALWAYS;
use super::away::Away;
use crate::record::Record;
use crate::stage::Converted;

/// A call whose polls take less than this in all is cheaper than a task.
const WORTH_A_TASK: Duration = Duration::from_micros(2);

/// Limits the needless tasks once the slow calls are over, to 10,000.
const MOST_CREDIT: Duration = Duration::from_millis(20);

/// Of the calls that stay in the flow's task, one in this many is timed. It is a prime, so that slow
/// calls that come at intervals cannot all fall between the samples.
const CALLS_PER_SAMPLE: u32 = 61;

/// Nanoseconds by which the timed calls took longer than their tasks cost. One slow call pays for the
/// tasks of many quick ones, so that the next slow one has a task too.
struct Credit(AtomicU32);

impl Credit {
    /// Until a call has been measured, all are taken to be slow.
    fn new() -> Self {
        Self(AtomicU32::new(1))
    }

    fn pays_for_a_task(&self) -> bool {
        self.0.load(Relaxed) > 0
    }

    /// Of two threads that note at once, one is lost.
    fn note(&self, took: Duration) {
        let old = self.0.load(Relaxed);
        let new = (Duration::from_nanos(old.into()) + took).saturating_sub(WORTH_A_TASK);
        let new = new.min(MOST_CREDIT).as_nanos() as u32;
        // A write would take the cache line from the other cores.
        if new != old {
            self.0.store(new, Relaxed);
        }
    }
}

pub(crate) fn spreading<T, U, Fut>(
    mut call: impl FnMut(T) -> Fut + Send + 'static,
    record: &Arc<Record>,
) -> impl FnMut(T) -> Either<Fut, Elsewhere<U>> + Send + 'static
where
    U: Send + 'static,
    Fut: Future<Output = Converted<U>> + Send + 'static,
{
    let (credit, record, mut calls) = (Arc::new(Credit::new()), Arc::clone(record), 0u32);
    move |item| {
        let future = call(item);
        calls = calls.wrapping_add(1);
        if ALWAYS || credit.pays_for_a_task() {
            Either::Right(Elsewhere::InATask(Away::start(
                timed(future, Arc::clone(&credit)),
                &record,
            )))
        } else if calls % CALLS_PER_SAMPLE == 0 {
            Either::Right(Elsewhere::InABox(Box::pin(timed(future, Arc::clone(&credit)))))
        } else {
            Either::Left(future)
        }
    }
}

/// A call that is being timed.
pub(crate) enum Elsewhere<U> {
    InATask(Away<Converted<U>>),
    InABox(BoxFuture<'static, Converted<U>>),
}

impl<U: 'static> Future for Elsewhere<U> {
    type Output = Converted<U>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        match &mut *self {
            Self::InATask(task) => task.poll_unpin(cx).map(|joined| joined?),
            Self::InABox(call) => call.poll_unpin(cx),
        }
    }
}

async fn timed<F: Future>(future: F, credit: Arc<Credit>) -> F::Output {
    let (mut future, mut spent) = (pin!(future), Duration::ZERO);
    let output = poll_fn(|cx| {
        let began = Instant::now();
        let polled = future.as_mut().poll(cx);
        spent += began.elapsed();
        polled
    })
    .await;
    credit.note(spent);
    output
}
