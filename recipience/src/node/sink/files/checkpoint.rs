//! A file that holds only the latest item.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::task::{Context, Poll, ready};

use futures::FutureExt;

use super::batch::Batch;
use super::folder;
use super::place::Place;
use super::staged::Staged;
use crate::base::path_error::naming;
use crate::cache::Status;
use crate::ledger::{Tracing, Trail};
use crate::record::{Record, Tally};
use crate::sink::Sink;
use crate::stage::pool::Job;
use crate::stage::{Feed, Stage};
use crate::{BoxError, ErrorKind, Recipience};

/// Keeps the text of the latest item in a file, with nothing added. It suits the tokens of an `ack`,
/// such as offsets or [`Position`](crate::source::Position)s.
///
/// Each write replaces the file as [`file`](super::file()) does, so after a crash it holds one whole
/// item. The sink reads on during a write, and skips the items that a newer one overtakes, so a slow
/// disk holds nothing up. An item is [handled](crate::manual::delivery) once it or a newer one is synced.
///
/// The last item is written when the input ends, in an error too. With no item, an earlier file stays
/// as it is. A killed process may leave one hidden file beside `path`, which the next start removes.
/// A path that cannot be replaced is refused before the first item. Errors name the path.
///
/// ```
/// use recipience::{plumbing, sink, source};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::BoxError> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("offset");
/// plumbing!(offsets = source::iter(1..=500) => pipe(saved = sink::checkpoint(&path))).flow.await?;
/// assert_eq!(std::fs::read_to_string(&path)?, "500");
/// # Ok(()) }
/// ```
pub fn checkpoint<T: Display + Send + 'static>(path: impl AsRef<Path>) -> Sink<T> {
    let path = path.as_ref().to_owned();
    Recipience::new().then(|upstream, setup| {
        Feed::stage(Checkpoint {
            upstream,
            unwritten: Vec::new(),
            path,
            state: State::Unopened,
            tally: Tally::new(&setup.record),
            is_writing: false,
            since_written: 0,
            trail: None,
        })
    })
}

struct Checkpoint<T> {
    upstream: Feed<T>,
    /// Between pulls, at most one.
    unwritten: Vec<T>,
    path: PathBuf,
    state: State,
    tally: Tally,
    is_writing: bool,
    /// How many items have come since the last write began.
    since_written: usize,
    trail: Option<Box<Trail>>,
}

enum State {
    Unopened,
    /// The file that the path leads to.
    Idle(PathBuf),
    Working(Job<(io::Result<PathBuf>, Option<Batch>)>),
}

fn prepare(path: &Path) -> io::Result<PathBuf> {
    let Place::File(destination) = Place::of(path)? else {
        let cause = "a checkpoint must be a regular file, since it is replaced";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
    };
    Staged::remove_leftovers(&destination);
    Staged::beside(destination.clone()).map(|_trial| destination)
}

fn replace(destination: PathBuf, text: &str) -> io::Result<PathBuf> {
    let mut staged = Staged::beside(destination)?;
    staged.write(text.as_bytes())?;
    staged.finish()?;
    let destination = staged.rename()?;
    folder::sync_around(&destination).map(|()| destination)
}

impl<T: Display> Checkpoint<T> {
    /// Says whether there is more to read.
    fn read(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        let before = self.unwritten.len();
        let has_more = self.upstream.read(cx, &mut self.unwritten, max, record);
        let arrived = self.unwritten.len() - before;
        self.since_written += arrived;
        self.trail.iter_mut().for_each(|trail| trail.taken += arrived as u64);
        let overtaken = self.unwritten.len().saturating_sub(1);
        record.counts.skipped.add(overtaken);
        self.unwritten.drain(..overtaken);
        has_more
    }

    /// Ready when the file has the latest item.
    fn poll_file(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        loop {
            self.state = match &mut self.state {
                State::Unopened => {
                    let (path, presence) = (self.path.clone(), self.tally.record.presence());
                    State::Working(Job::start(presence, move || (prepare(&path), None)))
                }
                State::Working(job) => {
                    let outcome = ready!(job.poll_unpin(cx));
                    (self.state, self.is_writing) = (State::Unopened, false);
                    let destination = outcome?.0.map_err(|error| naming(&self.path, error))?;
                    if let Some(trail) = &mut self.trail {
                        trail.leave_all_but(self.since_written);
                        trail.publish();
                    }
                    State::Idle(destination)
                }
                State::Idle(destination) => {
                    let Some(latest) = self.unwritten.last() else { return Poll::Ready(Ok(())) };
                    let (text, destination) = (latest.to_string(), destination.clone());
                    self.unwritten.clear();
                    (self.since_written, self.is_writing) = (0, true);
                    self.tally.set(0, true);
                    let mut batch = Batch::of(1, &self.tally.record);
                    State::Working(Job::start(self.tally.record.presence(), move || {
                        let replaced = replace(destination, &text);
                        batch.is_written = replaced.is_ok();
                        (replaced, Some(batch))
                    }))
                }
            };
        }
    }
}

impl<T: Display + Send> Stage<()> for Checkpoint<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        _: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let progress = record.attempt(ErrorKind::Sink, || {
            let has_more = self.read(cx, max, record);
            Ok((has_more, self.poll_file(cx)?.is_ready()))
        });
        self.tally.set(self.unwritten.len(), self.is_writing || !self.unwritten.is_empty());
        match (progress, self.upstream.ending()) {
            // An error from upstream came first, and is the one to report.
            (Err(error), ending) => Status::End(ending.unwrap_or(Ok(())).and(Err(error))),
            (Ok((true, _)), _) => Status::More,
            (Ok((_, true)), Some(ending)) => Status::End(ending),
            (Ok(_), _) => Status::Pending,
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let is_settled = !self.is_writing && self.unwritten.is_empty();
        self.trail = Some(tracing.trail_in_order(if is_settled { 0 } else { usize::MAX }));
    }
}
