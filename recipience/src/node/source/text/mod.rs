//! Sources of lines.

mod encoding;
mod follow;
mod iter;
mod splitter;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::{Poll, ready};

use bytes::Bytes;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use super::bytes::{CHUNK, file_chunks, stdin_chunks};
use super::{Source, made_by};
use crate::BoxError;
use crate::base::path_error::naming;
use crate::base::runtime::poll_budget;
use crate::record::Record;
pub use follow::{Line, Position, follow};
pub use iter::Lines;
use splitter::{Rules, Splitter};

/// The lines of a text file, without their endings, read as [`LineOptions`] describes. Its errors
/// name the path.
pub fn lines(path: impl AsRef<Path>) -> Source<String> {
    LineOptions::new().file(path)
}

/// The lines of any reader, without their endings, read as [`LineOptions`] describes. For standard
/// input, use [`stdin_lines`].
pub fn reader_lines(reader: impl AsyncRead + Send + 'static) -> Source<String> {
    LineOptions::new().reader(reader)
}

/// The lines of standard input, without their endings, read as [`LineOptions`] describes. Like
/// [`stdin`](super::stdin), it never holds up the program's exit.
pub fn stdin_lines() -> Source<String> {
    LineOptions::new().stdin()
}

/// How text is read as lines.
///
/// A line ends in LF, CRLF or CR, and the last needs no ending. The text is UTF-8, with or without
/// a byte-order mark, or UTF-16 with one. Anything else is an [`InvalidData`](std::io::ErrorKind::InvalidData)
/// error that gives the line's number, after the lines before it. A mark at the start of any line, as
/// joining files leaves one, is removed.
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
        Self {
            rules: Rules {
                lossy: false,
                max_line_bytes: 16 * 1024 * 1024,
                skip_long_lines: false,
                cr_ends_line: true,
            },
        }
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

    /// Leaves out a line that is longer than the limit instead of failing, and keeps no more of it in
    /// memory than that. It counts in [`NodeStats::skipped`](crate::NodeStats::skipped), or in
    /// [`Lines::skipped`].
    ///
    /// ```
    /// use recipience::source::LineOptions;
    ///
    /// let options = LineOptions::new().max_line_bytes(8).skip_long_lines(true);
    /// let mut lines = options.iter(&b"a\n0123456789\nb\n"[..]);
    /// assert_eq!(lines.by_ref().collect::<Result<Vec<_>, _>>()?, ["a", "b"]);
    /// assert_eq!(lines.skipped(), 1);
    /// # Ok::<_, std::io::Error>(())
    /// ```
    pub fn skip_long_lines(mut self, skip: bool) -> Self {
        self.rules.skip_long_lines = skip;
        self
    }

    /// Sets whether a CR with no LF after it ends a line, as it does by default. If not, it stays in
    /// its line, as with [`str::lines`].
    pub fn cr_ends_line(mut self, ends_line: bool) -> Self {
        self.rules.cr_ends_line = ends_line;
        self
    }

    /// As [`lines`], with these options.
    pub fn file(self, path: impl AsRef<Path>) -> Source<String> {
        let path = path.as_ref().to_owned();
        made_by(|record| {
            let chunks = file_chunks(path.clone(), Arc::clone(record));
            self.split(chunks, Some(path), Arc::clone(record))
        })
        .whole_or_failed()
    }

    /// As [`reader_lines`], with these options.
    pub fn reader(self, reader: impl AsyncRead + Send + 'static) -> Source<String> {
        let chunks = ReaderStream::with_capacity(reader, CHUNK).err_into();
        made_by(|record| self.split(chunks, None, Arc::clone(record)))
    }

    /// As [`stdin_lines`], with these options.
    pub fn stdin(self) -> Source<String> {
        made_by(|record| self.split(stdin_chunks().err_into(), None, Arc::clone(record)))
    }

    /// The same lines as a blocking iterator, for a thread that feeds an [`Inlet`](crate::Inlet). It
    /// ends after its first error.
    pub fn iter<R: Read>(self, reader: R) -> Lines<R> {
        Lines::new(reader, Splitter::new(self.rules))
    }

    fn split(
        self,
        chunks: impl Stream<Item = Result<Bytes, BoxError>> + Send,
        path: Option<PathBuf>,
        record: Arc<Record>,
    ) -> impl Stream<Item = Result<String, BoxError>> + Send {
        let named = move |error| match &path {
            Some(path) => naming(path, error),
            None => error,
        };
        let (mut chunks, mut splitter) = (Box::pin(chunks), Splitter::new(self.rules));
        stream::poll_fn(move |cx| {
            loop {
                let before = splitter.lines_skipped();
                let line = splitter.next_line().map_err(&named).transpose();
                let skipped = (splitter.lines_skipped() - before) as usize;
                record.counts.pulled.add(skipped);
                record.counts.skipped.add(skipped);
                if line.is_some() || splitter.has_ended() {
                    return Poll::Ready(line.map(|line| Ok(line?)));
                }
                // A reader that is always ready may give nothing but lines to skip.
                ready!(poll_budget(cx));
                match ready!(chunks.poll_next_unpin(cx)?) {
                    Some(chunk) => splitter.push(&chunk),
                    None => splitter.end(),
                }
            }
        })
    }
}

impl Default for LineOptions {
    fn default() -> Self {
        Self::new()
    }
}
