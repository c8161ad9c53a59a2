//! The generator stage: the user's stream reads an outlet, and we read the stream.
//!
//! The stage keeps a share of what lies upstream of that outlet. So it can keep earlier converts
//! moving, learn of an error that the user's stream swallows, and drop it all at teardown even if
//! the outlet was moved to another task.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Wake, Waker};
use std::time::Instant;

use futures::task::AtomicWaker;
use futures::{Stream, StreamExt, future};

use super::stream::Pulled;
use super::{Feed, Stage};
use crate::base::clock::{MAX_STRIDE, SLICE};
use crate::base::runtime::{self, Handle};
use crate::cache::Status;
use crate::ledger::{Fault, Tracing, Trail};
use crate::record::{Mark, Record};
use crate::{Error, ErrorKind};

pub(crate) const BELOW_AN_ACK: &str = "`through` cannot say which items it holds, so it cannot stand \
    below an `ack` or a receipt, or in a loop; write this step as an `op::Operator`";

struct Input<T> {
    /// The one lock that is held around user code, the earlier converts. They cannot reach it.
    upstream: Mutex<Upstream<T>>,
    /// What the stream may still hold, as far as can be told from outside it.
    read_since_output: AtomicUsize,
    /// The kind of the stream's own errors. A sink's stream has no output: what it reads is delivered.
    kind: ErrorKind,
    error_given_to_stream: OnceLock<Error>,
    pollers: Arc<Pollers>,
    /// Wakes both `pollers`, since upstream remembers only one waker.
    waker: Waker,
    record: Arc<Record>,
}

struct Upstream<T> {
    feed: Feed<T>,
    run: Run,
    /// What the stream read last. It is done with that when it comes back for more.
    in_hand: usize,
    trail: Option<Box<Trail>>,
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
        let now = runtime::now();
        now - *self.began.get_or_insert(now) >= SLICE
    }
}

impl<T> Input<T> {
    fn upstream(&self) -> MutexGuard<'_, Upstream<T>> {
        self.upstream.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pull(&self, upstream: &mut Upstream<T>, out: &mut Vec<T>, max: usize) -> Status {
        upstream.feed.pull(&mut Context::from_waker(&self.waker), out, max, &self.record)
    }

    fn note_return(&self, upstream: &mut Upstream<T>) {
        let done = mem::take(&mut upstream.in_hand);
        let Some(trail) = upstream.trail.as_mut().filter(|_| done > 0) else { return };
        trail.skip(done);
        // A flush must first learn of the results so far, which only the stage knows.
        if self.kind == ErrorKind::Sink { trail.publish() } else { self.pollers.stage.wake() }
    }

    /// Notes what the stream gave. An error that follows one from upstream is not the stream's own.
    fn is_own<U>(&self, result: &Result<U, Error>) -> bool {
        if result.is_ok() {
            self.read_since_output.store(0, Relaxed);
        }
        result.is_ok() || self.error_given_to_stream.get().is_none()
    }

    /// What lay upstream is dropped under the lock, so that the stage cannot end while another task
    /// is still dropping it.
    fn close(&self) {
        let mut upstream = self.upstream();
        if upstream.in_hand > 0 && self.kind == ErrorKind::Sink {
            // For a ledger that begins later. They count as handed on, and not as dropped.
            self.record.fate.mark(Mark::LostItems);
        }
        let cut_off = || Err(Error::aborted("the `through` stage has ended"));
        let ending = upstream.feed.ending().unwrap_or_else(cut_off);
        let closed = upstream.feed.close(ending, &self.record);
        drop(upstream);
        closed.unwrap_or_else(|panic| self.record.announce(&panic));
        self.pollers.outlet.wake();
    }
}

/// What the user's outlet reads.
struct Tap<T>(Arc<Input<T>>, Handle);

impl<T: Send> Stage<T> for Tap<T> {
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize, _: &Record) -> Status {
        let input = &self.0;
        input.pollers.outlet.register(cx.waker());
        let mut upstream = input.upstream();
        input.note_return(&mut upstream);
        if upstream.run.is_too_long() {
            upstream.run = Run::default();
            drop(upstream);
            cx.waker().wake_by_ref();
            return Status::Pending;
        }
        // Earlier steps may need the flow's runtime, and the outlet may be on any thread.
        let _entered = matches!(upstream.feed, Feed::Stage(_)).then(|| self.1.enter());
        let before = out.len();
        let status = input.pull(&mut upstream, out, max);
        upstream.in_hand = out.len() - before;
        if input.kind == ErrorKind::Sink {
            input.record.counts.handed_on.add(out.len() - before);
        } else {
            input.read_since_output.fetch_add(out.len() - before, Relaxed);
        }
        match status {
            // Kept for the next pull: a stream that stops at this item has swallowed nothing.
            Status::End(_) if out.len() > before => Status::More,
            Status::End(Err(error)) => {
                input.error_given_to_stream.get_or_init(|| error.clone());
                Status::End(Err(error))
            }
            status => status,
        }
    }

    /// The ledger knows the stage, and not the outlet that it lends.
    fn trace(&mut self, _: &mut Tracing) {}

    fn len(&self) -> usize {
        self.0.upstream.try_lock().map_or(0, |upstream| upstream.feed.len())
    }
}

impl<T> Drop for Tap<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

type MakeOutput<U> = Box<dyn FnOnce() -> Feed<U> + Send>;

pub(crate) struct Through<T, U> {
    /// Called at the first pull, in the flow's task, where a panic is the node's error.
    make_output: Option<MakeOutput<U>>,
    output: Feed<U>,
    input: Arc<Input<T>>,
    has_ended_well: bool,
    is_traced: bool,
}

impl<T: Send + 'static, U: Send + 'static> Through<T, U> {
    pub fn new<S>(
        feed: Feed<T>,
        make_stream: impl FnOnce(Feed<T>) -> S + Send + 'static,
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Self
    where
        S: Stream<Item = Result<U, Error>> + Send + 'static,
    {
        let pollers = Arc::new(Pollers::default());
        let input = Arc::new(Input {
            upstream: Mutex::new(Upstream { feed, run: Run::default(), in_hand: 0, trail: None }),
            read_since_output: AtomicUsize::new(0),
            kind,
            error_given_to_stream: OnceLock::new(),
            waker: Waker::from(Arc::clone(&pollers)),
            pollers,
            record: Arc::clone(record),
        });
        let shared = Arc::clone(&input);
        let make_output = Box::new(move || {
            let record = Arc::clone(&shared.record);
            let stream = make_stream(Feed::stage(Tap(Arc::clone(&shared), Handle::current())));
            let stream = stream.take_while(move |result| future::ready(shared.is_own(result)));
            Feed::stage(Pulled::new(Box::pin(stream), kind, &record))
        });
        Self {
            make_output: Some(make_output),
            output: Feed::Ended(Ok(())),
            input,
            has_ended_well: false,
            is_traced: false,
        }
    }
}

impl<T: Send + 'static, U: Send> Stage<U> for Through<T, U> {
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<U>, max: usize, _: &Record) -> Status {
        let input = &self.input;
        if let Some(make_output) = self.make_output.take() {
            match input.record.catch(make_output) {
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
        let before = out.len();
        let status = self.output.pull(cx, out, max, &input.record);
        if self.is_traced {
            if let Some(trail) = &mut input.upstream().trail {
                trail.results += (out.len() - before) as u64;
                trail.publish();
            }
        }
        match (status, input.error_given_to_stream.get()) {
            (Status::End(_), Some(original)) => Status::End(Err(original.clone())),
            (status, _) => {
                self.has_ended_well = matches!(status, Status::End(Ok(())));
                status
            }
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        let mut upstream = self.input.upstream();
        upstream.feed.trace(tracing);
        // `consume` counts its items as it reads them, in any task.
        let mut trail =
            if tracing.is_in_a_sink { tracing.trail_to(None, 0) } else { tracing.trail() };
        trail.leave_all_but(upstream.in_hand);
        trail.publish();
        if self.input.kind != ErrorKind::Sink {
            let error = self.input.record.label(ErrorKind::Wiring, BELOW_AN_ACK);
            trail.lose(0, Fault::Untraceable, error);
        }
        (upstream.trail, self.is_traced) = (Some(trail), true);
    }
}

impl<T, U> Drop for Through<T, U> {
    fn drop(&mut self) {
        self.input.close();
        if !self.has_ended_well {
            self.input.record.count_dropped(self.input.read_since_output.load(Relaxed));
        }
    }
}
