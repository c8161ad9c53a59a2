//! Waiting that a blocked worker cannot hold up.
//!
//! One idle worker of a tokio runtime waits for its timers and I/O. If a timer wakes a flow, that worker
//! runs it, and while a sync sink blocks there, the other workers sleep on and no timer or signal is
//! seen. So one thread, for all flows of the process, keeps the time as well. It runs only while
//! somebody waits. If the system refuses it, tokio's timers are all there is.

use std::collections::{BTreeMap, HashMap};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use crate::base::runtime::{
    Handle, JoinHandle, RuntimeFlavor, RuntimeId, TimerInstant, now, spawn_thread, timeout,
};

/// How often the thread wakes the runtimes that it watches, and looks whether it is still needed.
const TICK: Duration = Duration::from_millis(250);

/// Tokio rounds a deadline up to a millisecond. Its own timer comes first whenever it is served, so
/// under paused time real time decides nothing.
const HEAD_START: Duration = Duration::from_millis(2);

static DUTIES: LazyLock<Mutex<Duties>> = LazyLock::new(Mutex::default);
static EARLY_ALARM: Condvar = Condvar::new();

#[derive(Default)]
struct Duties {
    alarms: BTreeMap<(Instant, u64), Waker>,
    alarms_set: u64,
    runtimes: HashMap<RuntimeId, Watched>,
    has_thread: bool,
}

struct Watched {
    runtime: Handle,
    watches: usize,
    last_task: Option<JoinHandle<()>>,
}

/// As tokio's `timeout`.
pub(super) async fn within<F: Future>(time: Duration, future: F) -> Option<F::Output> {
    let mut timed = pin!(timeout(time, future));
    let latest = TimerInstant::now().checked_add(time.saturating_add(HEAD_START));
    let mut alarm = None;
    poll_fn(|cx| {
        if let Poll::Ready(result) = timed.as_mut().poll(cx) {
            return Poll::Ready(result.ok());
        }
        let left = latest.map(|latest| latest.saturating_duration_since(TimerInstant::now()));
        if left == Some(Duration::ZERO) {
            return Poll::Ready(None);
        }
        alarm = left.and_then(|left| now().checked_add(left)).map(|at| Alarm::set(at, cx.waker()));
        Poll::Pending
    })
    .await
}

/// For a future that may itself wait for a timer or a signal. A worker that is woken for an empty task
/// serves those when it goes back to sleep.
pub(super) async fn keeping_the_runtime_awake<F: Future>(future: F) -> F::Output {
    let has_workers = |runtime: &Handle| runtime.runtime_flavor() != RuntimeFlavor::CurrentThread;
    let _watch = Handle::try_current().ok().filter(has_workers).map(Watch::begin);
    future.await
}

/// Dropping it cancels it.
struct Alarm((Instant, u64));

impl Alarm {
    fn set(at: Instant, waker: &Waker) -> Self {
        let (waker, mut duties) = (waker.clone(), duties());
        duties.alarms_set += 1;
        let key = (at, duties.alarms_set);
        duties.alarms.insert(key, waker);
        duties.ensure_a_thread();
        if at < now() + TICK {
            EARLY_ALARM.notify_one();
        }
        Self(key)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // A waker may own a task with an alarm of its own, so it is dropped after the lock.
        let _waker = duties().alarms.remove(&self.0);
    }
}

struct Watch(RuntimeId);

impl Watch {
    fn begin(runtime: Handle) -> Self {
        let (id, mut duties) = (runtime.id(), duties());
        let unwatched = Watched { runtime, watches: 0, last_task: None };
        duties.runtimes.entry(id).or_insert(unwatched).watches += 1;
        duties.ensure_a_thread();
        Self(id)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut duties = duties();
        let watched = duties.runtimes.get_mut(&self.0).expect("a watch keeps its runtime listed");
        watched.watches -= 1;
        let _unwatched = (watched.watches == 0).then(|| duties.runtimes.remove(&self.0));
        drop(duties);
    }
}

fn duties() -> MutexGuard<'static, Duties> {
    DUTIES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Duties {
    fn ensure_a_thread(&mut self) {
        self.has_thread = self.has_thread || spawn_thread("recipience-time", keep_time).is_ok();
    }
}

impl Watched {
    fn wake_a_worker(&mut self) {
        // While every worker is blocked, more tasks would only pile up.
        if self.last_task.as_ref().is_none_or(JoinHandle::is_finished) {
            self.last_task = Some(self.runtime.spawn(async {}));
        }
    }
}

/// It leaves only at a tick, so flows that shut down one after another share it too.
fn keep_time() {
    let mut next_tick = now() + TICK;
    loop {
        let (mut duties, now) = (duties(), now());
        if let Some(due) = duties.alarms.first_entry().filter(|first| first.key().0 <= now) {
            let waker = due.remove();
            drop(duties);
            waker.wake();
        } else if now < next_tick {
            let next = duties.alarms.keys().next().map_or(next_tick, |&(at, _)| at.min(next_tick));
            drop(EARLY_ALARM.wait_timeout(duties, next - now));
        } else if duties.alarms.is_empty() && duties.runtimes.is_empty() {
            duties.has_thread = false;
            return;
        } else {
            duties.runtimes.values_mut().for_each(Watched::wake_a_worker);
            next_tick = now + TICK;
        }
    }
}
