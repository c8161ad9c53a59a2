//! The thread that follows a log, and the flow's end of it.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, TryRecvError};
use std::task::{Context, Poll};
use std::vec;

use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::mpsc::{Receiver, Sender, channel};

use super::changes::{Changes, Interrupter, POLLING};
use super::follower::{Event, Follower, Progress};
use super::line::Line;
use crate::base::path_error::{explaining, naming};
use crate::base::runtime::spawn_thread;
use crate::cache::Status;
use crate::record::Record;
use crate::stage::stream::Supply;
use crate::{BoxError, ErrorKind};

/// How many chunks may wait for the flow.
const READ_AHEAD: usize = 2;

type Chunk = io::Result<Vec<Event>>;

/// Finds the first file, in the thread.
pub(super) type Begin = Box<dyn FnOnce(&mut Follower) -> io::Result<()> + Send>;

pub(super) struct Following {
    unstarted: Option<(Follower, Begin)>,
    running: Option<Running>,
    events: vec::IntoIter<Event>,
    record: Arc<Record>,
}

/// Dropping it ends the thread.
struct Running {
    chunks: Receiver<Chunk>,
    took_a_chunk: mpsc::SyncSender<()>,
    _interrupter: Option<Interrupter>,
}

impl Following {
    pub fn new(follower: Follower, begin: Begin, record: &Arc<Record>) -> Self {
        let (unstarted, record) = (Some((follower, begin)), Arc::clone(record));
        Self { unstarted, running: None, events: Vec::new().into_iter(), record }
    }

    fn start(&self, mut follower: Follower, begin: Begin) -> io::Result<Running> {
        let ((sender, chunks), (took_a_chunk, takes)) =
            (channel(READ_AHEAD), mpsc::sync_channel(1));
        let (mut changes, _interrupter) = Changes::new().unzip();
        let presence = self.record.presence();
        let run = move || {
            let result = begin(&mut follower)
                .and_then(|()| follow(&mut follower, &sender, &takes, changes.as_mut()));
            let result = result.map_err(|error| naming(&follower.series.path, error));
            // The files close before the flow resolves. Closing `changes` takes too long for that.
            drop((follower, presence));
            result.err().into_iter().for_each(|error| _ = sender.blocking_send(Err(error)));
        };
        spawn_thread("recipience-follow", run)
            .map_err(|error| explaining("cannot start a thread to follow a file", error))?;
        Ok(Running { chunks, took_a_chunk, _interrupter })
    }
}

/// It goes on looking while the flow takes nothing, so that it gets hold of each new file.
fn follow(
    follower: &mut Follower,
    chunks: &Sender<Chunk>,
    takes: &mpsc::Receiver<()>,
    mut changes: Option<&mut Changes>,
) -> io::Result<()> {
    while takes.try_recv() != Err(TryRecvError::Disconnected) {
        follower.series.look()?;
        let progress = match chunks.try_reserve() {
            Ok(place) => {
                let mut events = Vec::new();
                let progress = follower.step(&mut events);
                if !events.is_empty() {
                    place.send(Ok(events));
                }
                progress?
            }
            Err(TrySendError::Full(())) => Progress::Lingers,
            Err(TrySendError::Closed(())) => break,
        };
        let has_waited = match progress {
            Progress::GoesOn => true,
            Progress::Lingers => false,
            Progress::AtTheEnd => {
                changes.as_mut().and_then(|it| it.wait(&follower.series)).is_some()
            }
        };
        if !has_waited && takes.recv_timeout(POLLING) == Err(RecvTimeoutError::Disconnected) {
            break;
        }
    }
    Ok(())
}

impl Supply<Line> for Following {
    fn supply(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<Line>,
        max: usize,
    ) -> Result<Status, BoxError> {
        if let Some((follower, begin)) = self.unstarted.take() {
            self.running = Some(self.start(follower, begin)?);
        }
        let (running, full_len) = (self.running.as_mut().expect("it has started"), out.len() + max);
        let record = &self.record;
        while out.len() < full_len {
            match self.events.next() {
                Some(Event::Line(line)) => out.push(line),
                Some(Event::Skipped(lines)) => {
                    record.counts.pulled.add(lines as usize);
                    record.counts.skipped.add(lines as usize);
                }
                Some(Event::Mishap(error)) if !record.is_catching() => {
                    let text = format!("{error}. With a `catch`, the source goes on after this");
                    return Err(io::Error::new(error.kind(), text).into());
                }
                Some(Event::Mishap(error)) => {
                    record.counts.pulled.add(1);
                    record.set_aside(record.label(ErrorKind::Source, error))?;
                    break;
                }
                None => {
                    let Poll::Ready(chunk) = running.chunks.poll_recv(cx) else {
                        return Ok(Status::Pending);
                    };
                    self.events =
                        chunk.ok_or("the thread that follows the file has panicked")??.into_iter();
                    let _is_told_already = running.took_a_chunk.try_send(());
                }
            }
        }
        Ok(Status::More)
    }
}
