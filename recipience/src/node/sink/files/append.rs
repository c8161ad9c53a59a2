//! A file that grows as items come.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use std::{io, mem};

use futures::FutureExt;

use super::batch::Batch;
use super::gathered::{Encode, Gathered, as_bytes, as_line};
use super::log::{Content, Log};
use crate::base::path_error::naming;
use crate::base::runtime::now;
use crate::cache::Status;
use crate::ledger::{Tracing, Trail};
use crate::record::{Record, Tally};
use crate::sink::Sink;
use crate::stage::pool::Job;
use crate::stage::{Feed, Stage};
use crate::{BoxError, ErrorKind, Recipience};

/// How many bytes gather while a write is in progress.
const BUFFER: usize = 256 * 1024;

/// For a ledger, it syncs whenever it has nothing more to write, and at least this often.
const MOST_UNSYNCED: Duration = Duration::from_millis(50);

/// Appends each item's bytes to a file as they come, and creates the file if need be.
///
/// What was written stays, however the flow ends, and an item counts as handed on only once it is
/// written. Each write has only whole items, so several writers can share a log. The file is synced
/// when the input ends, in an error too, and so is the folder of a new one. A path that cannot be
/// written is refused before the first item. Errors name the path.
///
/// If the file is renamed or removed, as by logrotate, the next write opens the path anew.
///
/// An item is [handled](crate::manual::delivery) once it is synced. So from a flow's first `ack`, budget,
/// receipt or flush on, the file is also synced whenever the input goes idle, and every 50 ms.
pub fn append<T>(path: impl AsRef<Path>) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    appending(path.as_ref().to_owned(), Content::Bytes, as_bytes)
}

/// As [`append`], with a line for each item, written as by [`lines`](super::lines).
///
/// If the file ends in mid-line, as after a crash, that line is ended before the first item.
pub fn append_lines<T: Display + Send + 'static>(path: impl AsRef<Path>) -> Sink<T> {
    appending(path.as_ref().to_owned(), Content::Lines, as_line)
}

fn appending<T: Send + 'static>(
    path: PathBuf,
    content: Content,
    encode: impl Encode<T>,
) -> Sink<T> {
    Recipience::new().then(move |upstream, setup| {
        Feed::stage(Append {
            upstream,
            arrival: Vec::new(),
            path,
            content,
            encode,
            state: State::Unopened,
            gathered: Gathered::default(),
            items_gathered: 0,
            is_writing: false,
            unawaited: None,
            unwritten: Tally::new(&setup.record),
            books: None,
        })
    })
}

struct Append<T, E> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrival: Vec<T>,
    path: PathBuf,
    content: Content,
    encode: E,
    state: State,
    gathered: Gathered,
    items_gathered: usize,
    is_writing: bool,
    /// The items of a write that may hang, which an abort does not wait for.
    unawaited: Option<Batch>,
    unwritten: Tally,
    books: Option<Books>,
}

struct Books {
    trail: Box<Trail>,
    /// How many items the sync in progress is for.
    syncing: Option<u64>,
    last_sync: Instant,
}

enum State {
    Unopened,
    Open(Log),
    /// The batch is counted where the job's result is dropped: by this stage, while there is one.
    Working(Job<(io::Result<State>, Option<Batch>)>),
    Closed,
}

impl<T, E: Encode<T>> Append<T, E> {
    /// Says whether there is more to read.
    fn gather(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        for _ in 0..max {
            if self.gathered.bytes().len() >= BUFFER {
                return false;
            }
            let has_more = self.upstream.read(cx, &mut self.arrival, 1, record);
            if let Some(item) = self.arrival.pop() {
                self.items_gathered += 1;
                self.books.iter_mut().for_each(|books| books.trail.taken += 1);
                self.gathered.push(&item, &self.encode);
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

    fn start_writing(&mut self, mut log: Log) {
        let bytes = mem::take(&mut self.gathered);
        self.unwritten.set(0, true);
        let mut batch =
            Some(Batch::of(mem::take(&mut self.items_gathered), &self.unwritten.record));
        self.unawaited = batch.take_if(|_| log.target.may_hang());
        let presence = self.unwritten.record.presence().filter(|_| !log.target.may_hang());
        self.state = State::Working(Job::start(presence, move || {
            let written = log.write(&bytes);
            batch.iter_mut().for_each(|batch| batch.is_written = written.is_ok());
            (written.map(|()| State::Open(log)), batch)
        }));
        self.is_writing = true;
    }

    fn sync_is_due(&self) -> bool {
        self.books.as_ref().is_some_and(|Books { trail, last_sync, .. }| {
            let has_unsynced = trail.frontier() < trail.taken - self.items_gathered as u64;
            has_unsynced && (self.items_gathered == 0 || now() - *last_sync >= MOST_UNSYNCED)
        })
    }

    fn start_syncing(&mut self, mut log: Log) {
        if let Some(books) = &mut self.books {
            books.syncing = Some(books.trail.taken - self.items_gathered as u64);
        }
        self.start(false, move || log.target.sync().map(|()| State::Open(log)));
    }

    /// For a job that has succeeded.
    fn book_sync(&mut self) {
        let Some(books) = &mut self.books else { return };
        if let Some(synced) = books.syncing.take() {
            books.trail.leave(0..synced);
            books.last_sync = now();
        } else if let State::Closed = self.state {
            books.trail.leave_all_but(0);
        }
        books.trail.publish();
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
                self.book_sync();
                // The buffer may have been full.
                cx.waker().wake_by_ref();
            }
            match mem::replace(&mut self.state, State::Closed) {
                State::Unopened => {
                    let (path, content) = (self.path.clone(), self.content);
                    self.start(false, move || Log::open(&path, content).map(State::Open));
                }
                State::Open(log) if self.sync_is_due() => self.start_syncing(log),
                State::Open(log) if self.items_gathered > 0 => self.start_writing(log),
                State::Open(log)
                    if log.target.may_hang() && matches!(self.upstream.ending(), Some(Err(_))) => {}
                State::Open(log) if self.upstream.ending().is_some() => {
                    self.start(log.target.may_hang(), move || {
                        log.target.close().map(|()| State::Closed)
                    });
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

impl<T: Send, E: Encode<T>> Stage<()> for Append<T, E> {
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

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        self.books = Some(Books { trail: tracing.trail(), syncing: None, last_sync: now() });
    }
}
