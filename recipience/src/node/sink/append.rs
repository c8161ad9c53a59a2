//! A file that grows as items come.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::FutureExt;

use super::Sink;
use crate::base::path_error::naming;
use crate::cache::Status;
use crate::record::{Record, RunningCount, WaitTimer};
use crate::stage::pool::Job;
use crate::stage::{Feed, Stage};
use crate::{BoxError, Error, ErrorKind, Recipience};

/// How many bytes gather while a write is in progress.
const BUFFER: usize = 256 * 1024;

/// Appends each item's bytes to a file as they come, and creates the file if need be.
///
/// What was written stays, however the flow ends, and an item counts as handed on only once it is
/// written. Each write has only whole items, so several writers can share a log. The file is synced
/// when the input ends, in an error too. Errors name the path.
pub fn append<T>(path: impl AsRef<Path>) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    let path = path.as_ref().to_owned();
    Recipience::new().starting_itself().then(|upstream, setup| {
        Feed::stage(Append {
            upstream,
            arrival: Vec::new(),
            path,
            state: State::Unopened,
            gathered: Vec::new(),
            items_gathered: 0,
            items_in_job: 0,
            ending: None,
            unwritten: RunningCount::default(),
            waiting: WaitTimer::default(),
            record: Arc::clone(&setup.record),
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
    items_in_job: usize,
    ending: Option<Result<(), Error>>,
    unwritten: RunningCount,
    waiting: WaitTimer,
    record: Arc<Record>,
}

enum State {
    Unopened,
    Open(Target),
    Working(Job<io::Result<State>>),
    Closed,
}

/// Everything here blocks.
struct Target {
    /// A FIFO or a device is opened at the first write, because that may wait for a reader.
    file: Option<File>,
    is_regular: bool,
}

impl Target {
    fn open(path: &Path) -> io::Result<File> {
        OpenOptions::new().append(true).create(true).open(path)
    }

    fn prepare(path: &Path) -> io::Result<Self> {
        let is_regular = path.metadata().ok().is_none_or(|found| found.is_file() || found.is_dir());
        Ok(Self { file: is_regular.then(|| Self::open(path)).transpose()?, is_regular })
    }

    fn write(mut self, path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let mut file = self.file.map_or_else(|| Self::open(path), Ok)?;
        file.write_all(bytes)?;
        self.file = Some(file);
        Ok(self)
    }

    fn close(self) -> io::Result<()> {
        self.file.filter(|_| self.is_regular).map_or(Ok(()), |file| file.sync_data())
    }
}

impl<T: AsRef<[u8]>> Append<T> {
    /// Says whether there is more to read.
    fn gather(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        for _ in 0..max {
            if self.ending.is_some() || self.gathered.len() >= BUFFER {
                return false;
            }
            let status = self.upstream.pull(cx, &mut self.arrival, 1, record);
            if let Some(item) = self.arrival.pop() {
                self.items_gathered += 1;
                self.gathered.extend_from_slice(item.as_ref());
            }
            match status {
                Status::More => {}
                Status::Pending => return false,
                Status::End(result) => self.ending = Some(result),
            }
        }
        self.ending.is_none()
    }

    fn start(
        &mut self,
        is_waited_for: bool,
        work: impl FnOnce(&Path) -> io::Result<State> + Send + 'static,
    ) {
        let (path, presence) =
            (self.path.clone(), self.record.presence().filter(|_| is_waited_for));
        self.state = State::Working(Job::start(presence, move || work(&path)));
    }

    /// Ready once the file is closed.
    fn poll_file(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        loop {
            if let State::Working(job) = &mut self.state {
                let outcome = ready!(job.poll_unpin(cx));
                self.state = State::Closed;
                self.state = outcome?.map_err(|error| naming(&self.path, error))?;
                self.record.counts.handed_on.add_alone(mem::take(&mut self.items_in_job));
                // The buffer may have been full.
                cx.waker().wake_by_ref();
            }
            match mem::replace(&mut self.state, State::Closed) {
                State::Unopened => self.start(true, |path| Target::prepare(path).map(State::Open)),
                State::Open(target) if self.items_gathered > 0 => {
                    let bytes = mem::take(&mut self.gathered);
                    self.items_in_job = mem::take(&mut self.items_gathered);
                    self.start(target.is_regular, move |path| {
                        target.write(path, &bytes).map(State::Open)
                    });
                }
                State::Open(target) if self.ending.is_some() => {
                    self.start(true, |_| target.close().map(|()| State::Closed));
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
        let unwritten = self.items_gathered + self.items_in_job;
        self.unwritten.set(unwritten, record);
        self.waiting.set(unwritten > 0, record);
        match progress {
            // An error from upstream came first, and is the one to report.
            Err(error) => Status::End(self.ending.take().unwrap_or(Ok(())).and(Err(error))),
            Ok((true, _)) => Status::More,
            Ok((_, true)) => Status::End(self.ending.take().unwrap_or(Ok(()))),
            Ok((_, false)) => Status::Pending,
        }
    }
}

impl<T> Drop for Append<T> {
    fn drop(&mut self) {
        self.unwritten.abandon(&self.record);
        self.waiting.set(false, &self.record);
    }
}
