//! A file as a sink.

use std::fmt::Display;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::{io, mem};

use futures::FutureExt;

use super::direct::Direct;
use super::folder;
use super::gathered::{Encode, Gathered, as_bytes, as_line};
use super::place::Place;
use super::staged::Staged;
use crate::base::path_error::naming;
use crate::record::{Mark, Record};
use crate::sink::Sink;
use crate::stage::pool::Job;
use crate::stage::{Feed, forward::Forward};
use crate::{BoxError, ErrorKind, Recipience};

/// How many bytes gather before a write. As many again may be on their way to the file.
const BUFFER: usize = 1024 * 1024;

/// Writes each item's bytes to a file, which then holds either all of them or what it held before.
///
/// The bytes go to a hidden file beside `path`, which is synced and renamed on success, and removed
/// after an error, a panic or an abort. Only a killed process leaves it behind, as
/// `.recipience-*.tmp`.
///
/// A file that the user may not write, or that cannot be replaced, is refused before the first item.
/// One that is replaced keeps its permissions and extended attributes, on Linux its ACL, and its owner
/// and group where the process may set those; other hard links to it keep the old content. A symlink
/// stays, and its target is written. Errors name the path.
///
/// An abort either leaves the earlier file or comes too late for this node, which is then `Done`. If
/// no other node was still running, it comes too late for the flow too.
///
/// Forked into a [`Hub`](crate::Hub) whose node has ended, it writes nothing and leaves the earlier file.
///
/// A device, a FIFO or `/dev/stdout` is written directly. A write to anything but a regular file
/// cannot be interrupted, and the flow does not wait for it after an abort.
pub fn file<T>(path: impl AsRef<Path>) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    replacing(path.as_ref().into(), as_bytes)
}

/// As [`file()`], with a line for each item, which ends in `\n`.
///
/// One item is always one line. A line feed inside it is written as `\n`, a carriage return as `\r`, and
/// any other line break as in `\u2028`. Nothing else is escaped, so compact JSON keeps its meaning.
pub fn lines<T: Display + Send + 'static>(path: impl AsRef<Path>) -> Sink<T> {
    replacing(path.as_ref().into(), as_line)
}

fn replacing<T: Send + 'static>(path: Arc<Path>, encode: impl Encode<T>) -> Sink<T> {
    Recipience::new().then(|upstream, setup| {
        let record = Arc::clone(&setup.record);
        // An abort forbids only the commits that it can find.
        record.extras();
        let sink = FileSink {
            path,
            encode,
            gathered: Gathered::default(),
            state: State::Unopened,
            record,
        };
        Feed::stage(
            Forward::new(upstream, sink, &setup.record).for_a_file(FileSink::writes_in_place),
        )
    })
}

struct FileSink<E> {
    path: Arc<Path>,
    encode: E,
    gathered: Gathered,
    state: State,
    record: Arc<Record>,
}

enum State {
    Unopened,
    Open {
        target: Target,
        spare: Gathered,
    },
    Working(Job<Result<State, BoxError>>),
    /// An abort came before the commit, and is about to drop the sink.
    Overtaken,
    Closed,
}

/// Everything here blocks.
enum Target {
    Staged(Staged),
    Direct(Direct),
}

impl Target {
    fn prepare(path: &Path) -> io::Result<Self> {
        match Place::of(path)? {
            Place::File(destination) => Staged::beside(destination).map(Self::Staged),
            Place::Direct(direct) => Ok(Self::Direct(direct)),
        }
    }

    fn may_hang(&self) -> bool {
        matches!(self, Self::Direct(direct) if direct.may_hang())
    }

    fn write(&mut self, items: &Gathered) -> io::Result<()> {
        match self {
            Self::Staged(staged) => staged.write(items.bytes()),
            Self::Direct(direct) => direct.write_items(items),
        }
    }

    fn close(self, record: &Record) -> io::Result<State> {
        match self {
            Self::Direct(mut direct) => direct.reach_reader()?,
            // It would replace the file with what came after the end of its stream.
            Self::Staged(_) if record.fate.is(Mark::TooLate) => {}
            Self::Staged(staged) => {
                staged.finish()?;
                let commit = &record.extras().commit;
                if !commit.begin() {
                    return Ok(State::Overtaken);
                }
                let path = staged.rename()?;
                commit.note_made();
                folder::sync_around(&path)?;
            }
        }
        Ok(State::Closed)
    }
}

impl<E> FileSink<E> {
    fn writes_in_place(&self) -> bool {
        matches!(self.state, State::Open { target: Target::Direct(_), .. })
    }

    fn start(
        &mut self,
        may_hang: bool,
        work: impl FnOnce(&Path, &Record) -> io::Result<State> + Send + 'static,
    ) {
        let (path, record) = (Arc::clone(&self.path), Arc::clone(&self.record));
        let job = Job::start(self.record.presence().filter(|_| !may_hang), move || {
            work(&path, &record).map_err(|error| {
                let error = record.label(ErrorKind::Sink, naming(&path, error));
                // The flow waits for a commit, even if its task is no longer there to be told.
                if record.extras().commit.has_begun() {
                    record.announce(&record.blame(error.clone()));
                }
                error.into()
            })
        });
        self.state = State::Working(job);
    }

    /// Opens the file if need be, and waits for the job in progress.
    fn poll_settled(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if let State::Unopened = self.state {
            self.start(false, |path, _| {
                Ok(State::Open { target: Target::prepare(path)?, spare: Gathered::default() })
            });
        }
        if let State::Working(job) = &mut self.state {
            let outcome = ready!(job.poll_unpin(cx));
            self.state = State::Closed;
            self.state = outcome??;
        }
        if let State::Overtaken = self.state { Poll::Pending } else { Poll::Ready(Ok(())) }
    }

    /// Ready once the gathered bytes are on their way.
    fn poll_write(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        ready!(self.poll_settled(cx))?;
        if !self.gathered.bytes().is_empty() {
            if let State::Open { mut target, spare } = mem::replace(&mut self.state, State::Closed)
            {
                let mut bytes = mem::replace(&mut self.gathered, spare);
                self.start(target.may_hang(), move |_, _| {
                    target.write(&bytes)?;
                    bytes.clear(2 * BUFFER);
                    Ok(State::Open { target, spare: bytes })
                });
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl<T, E: Encode<T>> futures::Sink<T> for FileSink<E> {
    type Error = BoxError;

    fn poll_ready(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if self.gathered.bytes().len() < BUFFER { Poll::Ready(Ok(())) } else { self.poll_write(cx) }
    }

    fn start_send(self: Pin<&mut Self>, item: T) -> Result<(), BoxError> {
        let Self { gathered, encode, .. } = self.get_mut();
        gathered.push(&item, encode);
        Ok(())
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        ready!(self.poll_write(cx))?;
        self.poll_settled(cx)
    }

    /// `Forward` has flushed by now.
    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        ready!(self.poll_settled(cx))?;
        if let State::Open { target, .. } = mem::replace(&mut self.state, State::Closed) {
            self.start(target.may_hang(), |_, record| target.close(record));
        }
        self.poll_settled(cx)
    }
}

impl<E> Drop for FileSink<E> {
    fn drop(&mut self) {
        self.record.extras().commit.forbid();
    }
}
