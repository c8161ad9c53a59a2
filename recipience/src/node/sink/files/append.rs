//! A file that grows as items come.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::{io, mem};

use futures::FutureExt;

use super::direct::Direct;
use super::place::Place;
use crate::base::path_error::naming;
use crate::cache::Status;
use crate::record::{Record, Tally};
use crate::sink::Sink;
use crate::stage::pool::Job;
use crate::stage::{Feed, Stage};
use crate::{BoxError, ErrorKind, Recipience};

/// How many bytes gather while a write is in progress.
const BUFFER: usize = 256 * 1024;

/// Appends each item's bytes to a file as they come, and creates the file if need be.
///
/// What was written stays, however the flow ends, and an item counts as handed on only once it is
/// written. Each write has only whole items, so several writers can share a log. The file is synced
/// when the input ends, in an error too, and so is the folder of a new one. A path that cannot be
/// written is refused before the first item. Errors name the path.
pub fn append<T>(path: impl AsRef<Path>) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    let path = path.as_ref().to_owned();
    Recipience::new().then(|upstream, setup| {
        Feed::stage(Append {
            upstream,
            arrival: Vec::new(),
            path,
            state: State::Unopened,
            gathered: Vec::new(),
            items_gathered: 0,
            is_writing: false,
            unawaited: None,
            unwritten: Tally::new(&setup.record),
        })
    })
}

struct Append<T> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrival: Vec<T>,
    path: PathBuf,
    state: State,
    gathered: Vec<u8>,
    items_gathered: usize,
    is_writing: bool,
    /// The items of a write that may hang, which an abort does not wait for.
    unawaited: Option<Batch>,
    unwritten: Tally,
}

enum State {
    Unopened,
    Open(Direct),
    /// The batch is counted where the job's result is dropped: by this stage, while there is one.
    Working(Job<(io::Result<State>, Option<Batch>)>),
    Closed,
}

/// The items of one write. Dropping it counts them as handed on or as dropped.
struct Batch {
    items: usize,
    is_written: bool,
    tally: Tally,
}

impl Batch {
    fn of(items: usize, record: &Arc<Record>) -> Self {
        let mut tally = Tally::new(record);
        tally.set(items, false);
        Self { items, is_written: false, tally }
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if self.is_written {
            self.tally.record.counts.handed_on.add(self.items);
            self.tally.set(0, false);
        }
    }
}

fn open(path: &Path) -> io::Result<State> {
    match Place::of(path)? {
        Place::File(path) => Direct::appending(path).map(State::Open),
        Place::Direct(direct) => Ok(State::Open(direct)),
    }
}

impl<T: AsRef<[u8]>> Append<T> {
    /// Says whether there is more to read.
    fn gather(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        for _ in 0..max {
            if self.gathered.len() >= BUFFER {
                return false;
            }
            let has_more = self.upstream.read(cx, &mut self.arrival, 1, record);
            if let Some(item) = self.arrival.pop() {
                self.items_gathered += 1;
                self.gathered.extend_from_slice(item.as_ref());
            }
            if !has_more {
                return false;
            }
        }
        self.upstream.ending().is_none()
    }

    fn start(&mut self, may_hang: bool, work: impl FnOnce() -> io::Result<State> + Send + 'static) {
        let presence = self.unwritten.record.presence().filter(|_| !may_hang);
        self.state = State::Working(Job::start(presence, || (work(), None)));
    }

    fn start_writing(&mut self, mut target: Direct) {
        let bytes = mem::take(&mut self.gathered);
        self.unwritten.set(0, true);
        let mut batch =
            Some(Batch::of(mem::take(&mut self.items_gathered), &self.unwritten.record));
        self.unawaited = batch.take_if(|_| target.may_hang());
        let presence = self.unwritten.record.presence().filter(|_| !target.may_hang());
        self.state = State::Working(Job::start(presence, move || {
            let written = target.write(&bytes);
            batch.iter_mut().for_each(|batch| batch.is_written = written.is_ok());
            (written.map(|()| State::Open(target)), batch)
        }));
        self.is_writing = true;
    }

    /// Ready once the file is closed.
    fn poll_file(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        loop {
            if let State::Working(job) = &mut self.state {
                let outcome = ready!(job.poll_unpin(cx));
                (self.state, self.is_writing) = (State::Closed, false);
                let (next, _counted) = outcome?;
                self.state = next.map_err(|error| naming(&self.path, error))?;
                if let Some(mut batch) = self.unawaited.take() {
                    batch.is_written = true;
                }
                // The buffer may have been full.
                cx.waker().wake_by_ref();
            }
            match mem::replace(&mut self.state, State::Closed) {
                State::Unopened => {
                    let path = self.path.clone();
                    self.start(false, move || open(&path));
                }
                State::Open(target) if self.items_gathered > 0 => self.start_writing(target),
                State::Open(target)
                    if target.may_hang() && matches!(self.upstream.ending(), Some(Err(_))) => {}
                State::Open(target) if self.upstream.ending().is_some() => {
                    self.start(target.may_hang(), move || target.close().map(|()| State::Closed));
                }
                State::Closed => return Poll::Ready(Ok(())),
                idle => {
                    self.state = idle;
                    return Poll::Pending;
                }
            }
        }
    }
}

impl<T: AsRef<[u8]> + Send> Stage<()> for Append<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        _: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let progress = record.attempt(ErrorKind::Sink, || {
            let has_more = self.gather(cx, max, record);
            Ok((has_more, self.poll_file(cx)?.is_ready()))
        });
        self.unwritten.set(self.items_gathered, self.items_gathered > 0 || self.is_writing);
        match progress {
            // An error from upstream came first, and is the one to report.
            Err(error) => Status::End(self.upstream.ending().unwrap_or(Ok(())).and(Err(error))),
            Ok((true, _)) => Status::More,
            Ok((_, true)) => Status::End(self.upstream.ending().unwrap_or(Ok(()))),
            Ok((_, false)) => Status::Pending,
        }
    }
}
