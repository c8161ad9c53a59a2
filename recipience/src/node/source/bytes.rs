//! Sources of bytes.

use std::fs::{self, File};
use std::io::{self, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_stream::try_stream;
use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use super::{Source, detached, made_by};
use crate::BoxError;
use crate::base::path_error::{explaining, naming};
use crate::record::Record;
use crate::stage::pool::Job;

/// The most bytes in one item.
pub(super) const CHUNK: usize = 64 * 1024;

/// Several chunks share one trip to the blocking pool, which costs more than reading one.
const CHUNKS_PER_READ: usize = 8;

/// The bytes of a reader, in chunks of up to 64 KiB. For standard input, use [`stdin`].
pub fn reader(reader: impl AsyncRead + Send + 'static) -> Source<Bytes> {
    super::try_stream(ReaderStream::with_capacity(reader, CHUNK))
}

/// The bytes of standard input.
///
/// A thread of its own reads them, so unlike `tokio::io::stdin` a silent pipe or terminal never holds
/// up the program's exit. It reads a little ahead, and what it has read is lost if the node ends early.
pub fn stdin() -> Source<Bytes> {
    super::try_stream(stdin_chunks())
}

pub(super) fn stdin_chunks() -> impl Stream<Item = io::Result<Bytes>> + Send {
    detached::chunks(|| Ok(io::stdin().lock())).map_err(|error| explaining("standard input", error))
}

/// The bytes of a file, in chunks of up to 64 KiB. It is opened when the flow first reads it, and
/// its errors name the path.
///
/// A regular file is closed before the flow resolves. A read from anything else cannot be
/// interrupted, and the flow does not wait for one. Nor does the program's exit for a FIFO or a
/// terminal, but tokio's shutdown does for other devices.
pub fn file(path: impl AsRef<Path>) -> Source<Bytes> {
    let path = path.as_ref().to_owned();
    made_by(|record| file_chunks(path, Arc::clone(record))).whole_or_failed()
}

pub(super) fn file_chunks(
    path: PathBuf,
    record: Arc<Record>,
) -> impl Stream<Item = Result<Bytes, BoxError>> + Send {
    try_stream! {
        let named = |error| naming(&path, error);
        let target = path.clone();
        let metadata = Job::start(record.presence(), || fs::metadata(target)).await?.map_err(named)?;
        if is_fifo(&metadata) {
            let target = path.clone();
            for await chunk in detached::chunks(|| File::open(target).map(buffered)) {
                yield chunk.map_err(named)?;
            }
            return;
        }
        let is_regular = metadata.is_file();
        let presence = || record.presence().filter(|_| is_regular);

        let target = path.clone();
        let mut file = Job::start(presence(), || File::open(target)).await?.map_err(named)?;
        if !is_regular && file.is_terminal() {
            for await chunk in detached::chunks(|| Ok(buffered(file))) {
                yield chunk.map_err(named)?;
            }
            return;
        }
        loop {
            let read = Job::start(presence(), move || {
                let mut chunks = Vec::new();
                let outcome = read_chunks(&file, is_regular, &mut chunks);
                (file, chunks, outcome)
            });
            let (returned, chunks, outcome) = read.await?;
            file = returned;
            for chunk in chunks {
                yield chunk;
            }
            if outcome.map_err(named)? == Reached::End {
                break;
            }
        }
    }
}

fn buffered(file: File) -> BufReader<File> {
    BufReader::with_capacity(CHUNK, file)
}

#[cfg(unix)]
fn is_fifo(metadata: &fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type())
}

#[cfg(not(unix))]
fn is_fifo(_: &fs::Metadata) -> bool {
    false
}

#[derive(PartialEq)]
enum Reached {
    Limit,
    End,
}

fn read_chunks(mut file: &File, is_regular: bool, chunks: &mut Vec<Bytes>) -> io::Result<Reached> {
    // Anything else may make a second read wait, with the first chunk undelivered.
    let limit = if is_regular { CHUNKS_PER_READ } else { 1 };
    while chunks.len() < limit {
        let mut chunk = vec![0; CHUNK];
        match file.read(&mut chunk) {
            Ok(0) => return Ok(Reached::End),
            Ok(length) => {
                chunk.truncate(length);
                chunks.push(chunk.into_boxed_slice().into());
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Reached::Limit)
}
