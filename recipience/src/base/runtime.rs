//! All that the engine asks of tokio and of the system: spawning, sleeping, yielding and the clock.

use std::panic::resume_unwind;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Instant;
use std::{io, thread};

pub(crate) use tokio::runtime::{Handle, Id as RuntimeId, RuntimeFlavor};
pub(crate) use tokio::task::coop::has_budget_remaining;
/// When the system refuses a thread, this panics with the cause, and may keep the work in its queue.
pub(crate) use tokio::task::spawn_blocking;
pub(crate) use tokio::task::{JoinHandle, spawn, yield_now};
/// The time of timers, which a test can pause.
pub(crate) use tokio::time::{Instant as TimerInstant, timeout};
use tokio::time::{Sleep, sleep_until};

use super::error::Error;

/// The time that work takes. In the models it stands still, since loom must be able to repeat a run.
#[inline]
pub(crate) fn now() -> Instant {
    #[cfg(test)]
    return *crate::models::FROZEN;
    #[cfg(not(test))]
    Instant::now()
}

/// A task's panic goes on here.
pub(crate) fn poll_join<R>(
    task: &mut JoinHandle<R>,
    cx: &mut Context<'_>,
) -> Poll<Result<R, Error>> {
    Pin::new(task).poll(cx).map_err(|error| match error.try_into_panic() {
        Ok(panic) => resume_unwind(panic),
        Err(_cancelled) => Error::runtime_shut_down(),
    })
}

/// A thread that nobody joins, so that neither a runtime's shutdown nor the program's exit waits for it.
pub(crate) fn spawn_thread(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name(name.into()).spawn(work).map(drop)
}

/// Wakes `waker` once the runtime's other tasks have had their turn.
pub(crate) fn wake_after_the_others(waker: &Waker) {
    if pin!(yield_now()).poll(&mut Context::from_waker(waker)).is_ready() {
        waker.wake_by_ref();
    }
}

/// Uses one unit of tokio's cooperative budget.
pub(crate) fn poll_budget(cx: &mut Context<'_>) -> Poll<()> {
    tokio::task::coop::poll_proceed(cx).map(|unit| unit.made_progress())
}

/// One deadline at a time.
#[derive(Default)]
pub(crate) struct Timer(Option<Pin<Box<Sleep>>>);

impl Timer {
    /// `None` cancels it, so that an idle flow is never woken. It panics on a runtime without timers.
    pub fn wake_at(&mut self, deadline: Option<TimerInstant>, cx: &mut Context<'_>) {
        let Some(deadline) = deadline else { return self.0 = None };
        let sleep = self.0.get_or_insert_with(|| Box::pin(sleep_until(deadline)));
        if sleep.deadline() != deadline {
            sleep.as_mut().reset(deadline);
        }
        if sleep.as_mut().poll(cx).is_ready() {
            cx.waker().wake_by_ref();
        }
    }
}
