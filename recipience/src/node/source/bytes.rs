//! Sources of bytes.

use std::fs::{self, File};
use std::io::{self, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use futures::future::OptionFuture;
use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt, TryFutureExt, TryStreamExt};
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use super::{Source, detached, made_by};
use crate::BoxError;
use crate::base::path_error::{explaining, naming};
use crate::base::special_file::{self, is_fifo};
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
    open(path, record).try_flatten_stream()
}

async fn open(
    path: PathBuf,
    record: Arc<Record>,
) -> Result<BoxStream<'static, Result<Bytes, BoxError>>, BoxError> {
    let [for_metadata, target] = [path.clone(), path.clone()];
    let named = move |error| BoxError::from(naming(&path, error));
    let metadata = Job::start(record.presence(), || fs::metadata(for_metadata));
    let metadata = metadata.await?.map_err(&named)?;
    if is_fifo(&metadata) {
        return Ok(detached::chunks(|| special_file::open(target).map(buffered))
            .map_err(named)
            .boxed());
    }
    let is_regular = metadata.is_file();
    let presence = move || record.presence().filter(|_| is_regular);
    let file = Job::start(presence(), || special_file::open(target)).await?.map_err(&named)?;
    if !is_regular && file.is_terminal() {
        return Ok(detached::chunks(|| Ok(buffered(file))).map_err(named).boxed());
    }
    let reads = stream::try_unfold(Some(file), move |file| {
        let read = file.map(|file| Job::start(presence(), move || read_some(file, is_regular)));
        async { OptionFuture::from(read).await.transpose() }
    });
    let chunks = reads.map_ok(move |chunks| {
        stream::iter(Vec::from_iter(chunks.into_iter().map(|chunk| chunk.map_err(&named))))
    });
    Ok(chunks.err_into::<BoxError>().try_flatten().boxed())
}

fn buffered(file: File) -> BufReader<File> {
    BufReader::with_capacity(CHUNK, file)
}

/// Gives the file back, unless it has ended or failed.
fn read_some(mut file: File, is_regular: bool) -> (Vec<io::Result<Bytes>>, Option<File>) {
    // Anything else may make a second read wait, with the first chunk undelivered.
    let limit = if is_regular { CHUNKS_PER_READ } else { 1 };
    let mut chunks = Vec::new();
    while chunks.len() < limit {
        let mut chunk = vec![0; CHUNK];
        match file.read(&mut chunk) {
            Ok(0) => return (chunks, None),
            Ok(length) => {
                chunk.truncate(length);
                chunks.push(Ok(chunk.into_boxed_slice().into()));
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                chunks.push(Err(error));
                return (chunks, None);
            }
        }
    }
    (chunks, Some(file))
}
