//! Reads that may wait for ever. A runtime's shutdown would wait for them on its blocking pool, so
//! they get a thread that nobody joins.

use std::io::{self, BufRead};
use std::thread;

use async_stream::try_stream;
use bytes::Bytes;
use futures::Stream;
use tokio::sync::mpsc;

/// How many chunks may wait for the flow.
const READ_AHEAD: usize = 4;

/// The thread starts at the first poll. Once the stream is dropped, it ends when its read returns.
pub(super) fn chunks<R: BufRead>(
    open: impl FnOnce() -> io::Result<R> + Send + 'static,
) -> impl Stream<Item = io::Result<Bytes>> + Send {
    try_stream! {
        let (sender, mut receiver) = mpsc::channel(READ_AHEAD);
        thread::Builder::new().name("recipience-read".into()).spawn(move || {
            if let Err(error) = open().and_then(|reader| send_all(reader, &sender)) {
                let _unwanted = sender.blocking_send(Err(error));
            }
        })?;
        while let Some(chunk) = receiver.recv().await {
            yield chunk?;
        }
    }
}

/// What it reads after the stream was dropped stays in the reader, for whoever reads that next.
fn send_all(mut reader: impl BufRead, sender: &mpsc::Sender<io::Result<Bytes>>) -> io::Result<()> {
    while !sender.is_closed() {
        let chunk = match reader.fill_buf() {
            Ok([]) => break,
            Ok(chunk) => Bytes::copy_from_slice(chunk),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        let length = chunk.len();
        if sender.blocking_send(Ok(chunk)).is_ok() {
            reader.consume(length);
        }
    }
    Ok(())
}
