//! The generator stage: the user's stream reads an outlet, and we read the stream.
//!
//! The stage keeps a share of what lies upstream of that outlet. So it can keep earlier converts
//! moving, learn of an error that the user's stream swallows, and drop it all at teardown even if
//! the outlet was moved to another task.

use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Wake, Waker};
use std::time::Instant;

use futures::task::AtomicWaker;

use super::{Feed, Stage};
use crate::Error;
use crate::budget::{MAX_STRIDE, SLICE};
use crate::cache::Status;
use crate::record::Record;

struct Input<T> {
    upstream: Mutex<Upstream<T>>,
    error_given_to_stream: OnceLock<Error>,
    pollers: Arc<Pollers>,
    /// Wakes both `pollers`, since upstream remembers only one waker.
    waker: Waker,
    record: Arc<Record>,
}

struct Upstream<T> {
    feed: Feed<T>,
    ending: Option<Result<(), Error>>,
    run: Run,
}

#[derive(Default)]
struct Pollers {
    stage: AtomicWaker,
    outlet: AtomicWaker,
}

impl Wake for Pollers {
    fn wake(self: Arc<Self>) {
        self.stage.wake();
        self.outlet.wake();
    }
}

/// Times a run of reads, since a stream that reads without yielding is beyond the flow's own budget.
#[derive(Default)]
struct Run {
    reads: usize,
    began: Option<Instant>,
}

impl Run {
    fn is_too_long(&mut self) -> bool {
        self.reads += 1;
        let look = self.reads.is_power_of_two() || self.reads % MAX_STRIDE == 0;
        if !look || self.reads == 1 {
            return false;
        }
        let now = Instant::now();
        now - *self.began.get_or_insert(now) >= SLICE
    }
}

impl<T> Input<T> {
    fn upstream(&self) -> MutexGuard<'_, Upstream<T>> {
        self.upstream.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pull(&self, upstream: &mut Upstream<T>, out: &mut Vec<T>, max: usize) -> Status {
        if let Some(result) = &upstream.ending {
            return Status::End(result.clone());
        }
        let status =
            upstream.feed.pull(&mut Context::from_waker(&self.waker), out, max, &self.record);
        if let Status::End(result) = &status {
            upstream.ending = Some(result.clone());
        }
        status
    }

    fn close(&self) {
        let mut upstream = self.upstream();
        let feed = mem::replace(&mut upstream.feed, Feed::Ended);
        if upstream.ending.is_none() {
            upstream.ending = Some(Err(Error::aborted("the `through` stage has ended")));
        }
        drop(upstream);
        self.pollers.outlet.wake();
        drop(feed);
    }
}

/// What the user's outlet reads.
struct Tap<T>(Arc<Input<T>>);

impl<T: Send> Stage<T> for Tap<T> {
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize) -> Status {
        let input = &self.0;
        let mut upstream = input.upstream();
        if upstream.run.is_too_long() {
            upstream.run = Run::default();
            cx.waker().wake_by_ref();
            return Status::Pending;
        }
        input.pollers.outlet.register(cx.waker());
        let before = out.len();
        match input.pull(&mut upstream, out, max) {
            // Kept for the next pull: a stream that stops at this item has swallowed nothing.
            Status::End(_) if out.len() > before => Status::More,
            Status::End(Err(error)) => {
                input.error_given_to_stream.get_or_init(|| error.clone());
                Status::End(Err(error))
            }
            status => status,
        }
    }
}

impl<T> Drop for Tap<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

type MakeOutput<T, U> = Box<dyn FnOnce(Feed<T>) -> Feed<U> + Send>;

pub(crate) struct Through<T, U> {
    /// Called at the first pull, in the flow's task, where a panic is the node's error.
    make_output: Option<MakeOutput<T, U>>,
    output: Feed<U>,
    input: Arc<Input<T>>,
}

impl<T, U> Through<T, U> {
    pub fn new(feed: Feed<T>, make_output: MakeOutput<T, U>, record: &Arc<Record>) -> Self {
        let pollers = Arc::new(Pollers::default());
        let input = Arc::new(Input {
            upstream: Mutex::new(Upstream { feed, ending: None, run: Run::default() }),
            error_given_to_stream: OnceLock::new(),
            waker: Waker::from(Arc::clone(&pollers)),
            pollers,
            record: Arc::clone(record),
        });
        Self { make_output: Some(make_output), output: Feed::Ended, input }
    }
}

impl<T: Send + 'static, U: Send> Stage<U> for Through<T, U> {
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<U>, max: usize) -> Status {
        let input = &self.input;
        if let Some(make_output) = self.make_output.take() {
            match input.record.catch(|| make_output(Feed::stage(Tap(Arc::clone(input))))) {
                Ok(output) => self.output = output,
                Err(panic) => return Status::End(Err(panic)),
            }
        }
        input.pollers.stage.register(cx.waker());
        {
            let mut upstream = input.upstream();
            upstream.run = Run::default();
            input.pull(&mut upstream, &mut Vec::new(), 0);
        }
        let status = self.output.pull(cx, out, max, &input.record);
        match (status, input.error_given_to_stream.get()) {
            (Status::End(_), Some(original)) => Status::End(Err(original.clone())),
            (status, _) => status,
        }
    }
}

impl<T, U> Drop for Through<T, U> {
    fn drop(&mut self) {
        self.input.close();
    }
}
