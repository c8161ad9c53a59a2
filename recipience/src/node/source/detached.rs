//! Reads that may wait for ever. A runtime's shutdown would wait for them on its blocking pool, so
//! they get a thread that nobody joins.

use std::fs::File;
use std::io::{self, BufRead, BufReader, StdinLock};

use bytes::Bytes;
use futures::{Stream, TryFutureExt, stream};
use tokio::sync::mpsc;

use crate::base::path_error::explaining;
use crate::base::runtime::spawn_thread;

/// How many chunks may wait for the flow.
const READ_AHEAD: usize = 4;

pub(super) trait Input: BufRead {
    /// Whether what is read and not consumed stays there for whoever reads next. If not, it must be
    /// read only once it has come, and is still wanted.
    const KEEPS_THE_REST: bool;

    fn wait(&self) -> io::Result<()>;
}

impl Input for StdinLock<'_> {
    const KEEPS_THE_REST: bool = true;

    fn wait(&self) -> io::Result<()> {
        until_readable(self)
    }
}

impl Input for BufReader<File> {
    const KEEPS_THE_REST: bool = false;

    fn wait(&self) -> io::Result<()> {
        until_readable(self.get_ref())
    }
}

#[cfg(unix)]
fn until_readable(input: &impl std::os::fd::AsFd) -> io::Result<()> {
    use crate::base::special_file::{Readiness, wait_until};

    wait_until(Readiness::IN, input)
}

#[cfg(not(unix))]
fn until_readable<I>(_: &I) -> io::Result<()> {
    Ok(())
}

/// The thread starts at the first poll. Once the stream is dropped, it ends when more input comes.
pub(super) fn chunks<R: Input>(
    open: impl FnOnce() -> io::Result<R> + Send + 'static,
) -> impl Stream<Item = io::Result<Bytes>> + Send {
    let start = async {
        let (sender, mut receiver) = mpsc::channel(READ_AHEAD);
        let read = move || {
            if let Err(error) = open().and_then(|reader| send_all(reader, &sender)) {
                let _unwanted = sender.blocking_send(Err(error));
            }
        };
        spawn_thread("recipience-read", read)
            .map_err(|error| explaining("cannot start a thread to read it", error))?;
        Ok(stream::poll_fn(move |cx| receiver.poll_recv(cx)))
    };
    start.try_flatten_stream()
}

fn send_all<R: Input>(mut reader: R, sender: &mpsc::Sender<io::Result<Bytes>>) -> io::Result<()> {
    while !sender.is_closed() {
        if !R::KEEPS_THE_REST {
            reader.wait()?;
            if sender.is_closed() {
                break;
            }
        }
        let chunk = match reader.fill_buf() {
            Ok([]) => break,
            Ok(chunk) => Bytes::copy_from_slice(chunk),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            // Whoever shares the descriptor may have made it so.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                reader.wait()?;
                continue;
            }
            Err(error) => return Err(error),
        };
        let length = chunk.len();
        if sender.blocking_send(Ok(chunk)).is_ok() {
            reader.consume(length);
        }
    }
    Ok(())
}
