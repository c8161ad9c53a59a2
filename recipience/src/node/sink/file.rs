//! A file as a sink.

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::{io, mem};

use futures::FutureExt;

use super::Sink;
use super::target::Target;
use crate::base::path_error::naming;
use crate::record::Record;
use crate::stage::pool::Job;
use crate::stage::{Feed, forward::Forward};
use crate::{BoxError, Recipience};

/// How many bytes gather before a write. As many again may be on their way to the file.
const BUFFER: usize = 1024 * 1024;

/// Writes each item's bytes to a file, which then holds either all of them or what it held before.
///
/// The bytes go to a hidden file beside `path`, which is synced and renamed on success, and removed
/// after an error, a panic or an abort. Only a killed process leaves it behind, as
/// `.recipience-*.tmp`.
///
/// A file that is replaced keeps its permissions, and its owner where the process may set that;
/// other hard links to it keep the old content. A symlink stays, and its target is written. A
/// device, a FIFO or `/dev/stdout` is written directly; such a write cannot be interrupted, and the
/// flow does not wait for it after an abort. Errors name the path.
pub fn file<T>(path: impl AsRef<Path>) -> Sink<T>
where
    T: AsRef<[u8]> + Send + 'static,
{
    let path = path.as_ref().to_owned();
    Recipience::new().starting_itself().then(|upstream, setup| {
        let record = Arc::clone(&setup.record);
        let sink = FileSink {
            path,
            gathered: Vec::new(),
            state: State::Unopened,
            alive: Arc::new(()),
            record,
        };
        Feed::stage(Forward::new(upstream, sink, &setup.record).flushed_at_start())
    })
}

struct FileSink {
    path: PathBuf,
    gathered: Vec<u8>,
    state: State,
    /// Lets a commit on the blocking pool see that the sink was dropped.
    alive: Arc<()>,
    record: Arc<Record>,
}

enum State {
    Unopened,
    Open { target: Target, spare: Vec<u8> },
    Working(Job<io::Result<State>>),
    Closed,
}

impl FileSink {
    fn start(&mut self, may_hang: bool, work: impl FnOnce() -> io::Result<State> + Send + 'static) {
        self.state = State::Working(Job::start(self.record.presence().filter(|_| !may_hang), work));
    }

    /// Opens the file if need be, and waits for the job in progress.
    fn poll_settled(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if let State::Unopened = self.state {
            let path = self.path.clone();
            self.start(false, move || {
                Ok(State::Open { target: Target::prepare(&path)?, spare: Vec::new() })
            });
        }
        if let State::Working(job) = &mut self.state {
            let outcome = ready!(job.poll_unpin(cx));
            self.state = State::Closed;
            self.state = outcome?.map_err(|error| naming(&self.path, error))?;
        }
        Poll::Ready(Ok(()))
    }

    /// Ready once the gathered bytes are on their way.
    fn poll_write(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        ready!(self.poll_settled(cx))?;
        if !self.gathered.is_empty() {
            if let State::Open { mut target, spare } = mem::replace(&mut self.state, State::Closed)
            {
                let mut bytes = mem::replace(&mut self.gathered, spare);
                self.start(target.may_hang(), move || {
                    target.write(&bytes)?;
                    bytes.clear();
                    bytes.shrink_to(2 * BUFFER);
                    Ok(State::Open { target, spare: bytes })
                });
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl<T: AsRef<[u8]>> futures::Sink<T> for FileSink {
    type Error = BoxError;

    fn poll_ready(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if self.gathered.len() < BUFFER { Poll::Ready(Ok(())) } else { self.poll_write(cx) }
    }

    fn start_send(mut self: Pin<&mut Self>, item: T) -> Result<(), BoxError> {
        self.gathered.extend_from_slice(item.as_ref());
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
            let alive = Arc::downgrade(&self.alive);
            self.start(target.may_hang(), move || {
                target.commit(|| alive.strong_count() > 0).map(|()| State::Closed)
            });
        }
        self.poll_settled(cx)
    }
}
