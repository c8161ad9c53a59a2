//! Sources of lines.

mod encoding;
mod splitter;

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_stream::try_stream;
use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use super::bytes::{CHUNK, file_chunks};
use super::{Source, made_by};
use crate::BoxError;
use crate::base::path_error::naming;
use splitter::{Rules, Splitter};

/// The lines of a text file, without their endings, read as [`LineOptions`] describes. Its errors
/// name the path.
pub fn lines(path: impl AsRef<Path>) -> Source<String> {
    LineOptions::new().file(path)
}

/// The lines of any reader, without their endings, read as [`LineOptions`] describes.
pub fn reader_lines(reader: impl AsyncRead + Send + 'static) -> Source<String> {
    LineOptions::new().reader(reader)
}

/// How text is read as lines.
///
/// A line ends in LF, CRLF or CR, and the last needs no ending. The text is UTF-8, with or without
/// a byte-order mark, or UTF-16 with one. Anything else is an [`io::ErrorKind::InvalidData`] that
/// gives the line's number, after the lines before it.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::source::LineOptions;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let latin1: &[u8] = b"tea\r\ncaf\xe9";
/// let lines = LineOptions::new().lossy(true).reader(latin1).into_outlet();
/// assert_eq!(lines.try_collect::<Vec<_>>().await?, ["tea", "caf\u{fffd}"]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct LineOptions {
    rules: Rules,
}

impl LineOptions {
    /// Strict reading, with lines of up to 16 MiB.
    pub fn new() -> Self {
        Self { rules: Rules { lossy: false, max_line_bytes: 16 * 1024 * 1024 } }
    }

    /// Reads bytes that are not valid as U+FFFD instead of failing. A whole text in UTF-32, or in
    /// UTF-16 without a mark, is still refused when it is recognised.
    pub fn lossy(mut self, lossy: bool) -> Self {
        self.rules.lossy = lossy;
        self
    }

    /// Sets the longest line, in UTF-8 bytes without its ending. A longer one is refused as soon as
    /// that many have been read.
    pub fn max_line_bytes(mut self, limit: usize) -> Self {
        self.rules.max_line_bytes = limit;
        self
    }

    /// As [`lines`], with these options.
    pub fn file(self, path: impl AsRef<Path>) -> Source<String> {
        let path = path.as_ref().to_owned();
        made_by(|record| self.split(file_chunks(path.clone(), Arc::clone(record)), Some(path)))
            .whole_or_failed()
    }

    /// As [`reader_lines`], with these options.
    pub fn reader(self, reader: impl AsyncRead + Send + 'static) -> Source<String> {
        super::try_stream(self.split(ReaderStream::with_capacity(reader, CHUNK).err_into(), None))
    }

    /// The same lines as a blocking iterator, for a thread that feeds an [`Inlet`](crate::Inlet). It
    /// ends after its first error.
    pub fn iter<R: Read>(self, mut reader: R) -> impl Iterator<Item = io::Result<String>> {
        let mut splitter = Splitter::new(self.rules);
        let mut chunk = vec![0; CHUNK];
        let mut next_line = move || loop {
            match splitter.next_line()? {
                None if !splitter.has_ended() => {}
                line => return Ok(line),
            }
            match reader.read(&mut chunk) {
                Ok(0) => splitter.end(),
                Ok(length) => splitter.push(&chunk[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        };
        let mut failed = false;
        std::iter::from_fn(move || {
            let line = if failed { None } else { next_line().transpose() };
            failed = !matches!(line, Some(Ok(_)));
            line
        })
    }

    fn split(
        self,
        chunks: impl Stream<Item = Result<Bytes, BoxError>> + Send,
        path: Option<PathBuf>,
    ) -> impl Stream<Item = Result<String, BoxError>> + Send {
        let named = move |error| match &path {
            Some(path) => naming(path, error),
            None => error,
        };
        try_stream! {
            let mut chunks = std::pin::pin!(chunks);
            let mut splitter = Splitter::new(self.rules);
            while !splitter.has_ended() {
                match chunks.try_next().await? {
                    Some(chunk) => splitter.push(&chunk),
                    None => splitter.end(),
                }
                while let Some(line) = splitter.next_line().map_err(&named)? {
                    yield line;
                }
            }
        }
    }
}

impl Default for LineOptions {
    fn default() -> Self {
        Self::new()
    }
}
