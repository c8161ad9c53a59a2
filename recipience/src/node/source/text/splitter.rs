//! Cuts bytes into lines, however they were cut into reads.

use std::io;

use super::encoding::{Encoding, Transcoder, looks_like_unmarked_utf16};

/// The content of `LineOptions`.
#[derive(Clone, Debug)]
pub(super) struct Rules {
    pub lossy: bool,
    pub max_line_bytes: usize,
}

pub(super) struct Splitter {
    rules: Rules,
    transcoder: Transcoder,
    text: Vec<u8>,
    line_start: usize,
    /// No line ends between `line_start` and here.
    searched: usize,
    /// The last line ended in CR. It was handed on at once, so an LF may still belong to it.
    after_cr: bool,
    at_end: bool,
    lines_read: u64,
}

impl Splitter {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            transcoder: Transcoder::default(),
            text: Vec::new(),
            line_start: 0,
            searched: 0,
            after_cr: false,
            at_end: false,
            lines_read: 0,
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.text.drain(..self.line_start);
        self.searched -= self.line_start;
        self.line_start = 0;
        self.transcoder.push(bytes, self.at_end, &mut self.text);
    }

    pub fn end(&mut self) {
        self.at_end = true;
        self.push(&[]);
    }

    pub fn has_ended(&self) -> bool {
        self.at_end
    }

    /// `None` asks for more bytes, or after `end` says that there are no more lines.
    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        self.check_encoding()?;
        if self.after_cr && self.line_start < self.text.len() {
            self.after_cr = false;
            self.line_start += usize::from(self.text[self.line_start] == b'\n');
            self.searched = self.line_start;
        }
        let found = memchr::memchr2(b'\n', b'\r', &self.text[self.searched..]);
        let line = self.line_start..found.map_or(self.text.len(), |offset| self.searched + offset);
        self.searched = line.end;
        if line.len() > self.rules.max_line_bytes {
            let limit = self.rules.max_line_bytes;
            return Err(self.bad_line(format!("is longer than the limit of {limit} bytes")));
        }
        if found.is_some() {
            self.after_cr = self.text[line.end] == b'\r';
            self.searched += 1;
        } else if !self.at_end || line.is_empty() {
            return Ok(None);
        }
        self.line_start = self.searched;
        let line = self.decode(&self.text[line])?;
        self.lines_read += 1;
        Ok(Some(line))
    }

    fn check_encoding(&self) -> io::Result<()> {
        let problem = match self.transcoder.encoding() {
            _ if self.lines_read > 0 => return Ok(()),
            Some(Encoding::Utf32) => "is UTF-32",
            Some(Encoding::Utf8) if looks_like_unmarked_utf16(&self.text) => {
                "looks like UTF-16 without a byte-order mark"
            }
            _ => return Ok(()),
        };
        Err(self.bad_line(format!("{problem}; save the text as UTF-8")))
    }

    fn decode(&self, line: &[u8]) -> io::Result<String> {
        match std::str::from_utf8(line) {
            Ok(line) => Ok(line.to_owned()),
            Err(_) if self.rules.lossy => Ok(String::from_utf8_lossy(line).into_owned()),
            Err(error) => {
                let problem = match self.transcoder.encoding() {
                    Some(Encoding::Utf16 { .. }) => "is not valid UTF-16".to_owned(),
                    _ => format!("is not valid UTF-8 (byte {:#04x})", line[error.valid_up_to()]),
                };
                Err(self.bad_line(format!("{problem}; save the text as UTF-8, or read it lossily")))
            }
        }
    }

    fn bad_line(&self, problem: String) -> io::Error {
        io::Error::new(
            io::ErrorKind::InvalidData,
            format!("line {} {problem}", self.lines_read + 1),
        )
    }
}
