//! Async calls that get a task each while their polls are slow.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, Either};

use super::away::Away;
use crate::base::cost::Cost;
use crate::base::runtime::now;
use crate::record::Record;
use crate::stage::Converted;

/// Calls whose polls take less than this on average are cheaper than a task.
const WORTH_A_TASK: Duration = Duration::from_micros(2);

/// Of the calls that stay in the flow's task, one in this many is timed. It is a prime, so that slow
/// calls that come at intervals cannot all fall between the samples.
const CALLS_PER_SAMPLE: u32 = 61;

pub(crate) fn spreading<T, U, Fut>(
    mut call: impl FnMut(T) -> Fut + Send + 'static,
    record: &Arc<Record>,
) -> impl FnMut(T) -> Either<Fut, Elsewhere<U>> + Send + 'static
where
    U: Send + 'static,
    Fut: Future<Output = Converted<U>> + Send + 'static,
{
    let (cost, record, mut calls) = (Arc::new(Cost::default()), Arc::clone(record), 0u32);
    move |item| {
        let future = call(item);
        calls = calls.wrapping_add(1);
        if cost.per_item().is_none_or(|cost| cost >= WORTH_A_TASK) {
            let task = Away::start(timed(future, 1, Arc::clone(&cost)), &record);
            Either::Right(Elsewhere::InATask(task))
        } else if calls % CALLS_PER_SAMPLE == 0 {
            let sample = Box::pin(timed(future, CALLS_PER_SAMPLE, Arc::clone(&cost)));
            Either::Right(Elsewhere::InABox(sample))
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

async fn timed<F: Future>(future: F, stands_for: u32, cost: Arc<Cost>) -> F::Output {
    let (mut future, mut spent) = (pin!(future), Duration::ZERO);
    let output = poll_fn(|cx| {
        let began = now();
        let polled = future.as_mut().poll(cx);
        spent += now() - began;
        polled
    })
    .await;
    cost.note(stands_for as usize, spent * stands_for);
    output
}
