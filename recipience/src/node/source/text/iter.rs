//! Lines for a plain thread.

use std::fmt;
use std::io::{self, Read};

use super::splitter::Splitter;
use crate::node::source::bytes::CHUNK;

/// The blocking iterator of [`LineOptions::iter`](super::LineOptions::iter).
#[must_use = "iterators are lazy"]
pub struct Lines<R> {
    reader: R,
    splitter: Splitter,
    chunk: Vec<u8>,
    has_ended: bool,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(reader: R, splitter: Splitter) -> Self {
        Self { reader, splitter, chunk: vec![0; CHUNK], has_ended: false }
    }

    /// How many lines [`skip_long_lines`](super::LineOptions::skip_long_lines) has left out so far.
    /// Add it to the count of the lines given, for the last one's number in the text.
    pub fn skipped(&self) -> u64 {
        self.splitter.lines_skipped()
    }

    fn next_line(&mut self) -> io::Result<Option<String>> {
        loop {
            match self.splitter.next_line()? {
                None if !self.splitter.has_ended() => {}
                line => return Ok(line),
            }
            match self.reader.read(&mut self.chunk) {
                Ok(0) => self.splitter.end(),
                Ok(length) => self.splitter.push(&self.chunk[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = io::Result<String>;

    fn next(&mut self) -> Option<Self::Item> {
        let line = if self.has_ended { None } else { self.next_line().transpose() };
        self.has_ended = !matches!(line, Some(Ok(_)));
        line
    }
}

impl<R> fmt::Debug for Lines<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines").finish_non_exhaustive()
    }
}
