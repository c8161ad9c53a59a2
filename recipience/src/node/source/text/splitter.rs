//! Cuts bytes into lines, however they were cut into reads.

use std::io;
use std::ops::Range;

use super::encoding::{Encoding, TELLING_BYTES, Transcoder, looks_like_unmarked_utf16};

/// U+FEFF, as it is once the text is UTF-8.
const MARK: &[u8] = b"\xef\xbb\xbf";

/// The content of `LineOptions`.
#[derive(Clone, Debug)]
pub(super) struct Rules {
    pub lossy: bool,
    pub max_line_bytes: usize,
    pub skip_long_lines: bool,
    pub cr_ends_line: bool,
}

pub(super) struct Splitter {
    rules: Rules,
    transcoder: Transcoder,
    /// The first bytes that `text` had.
    start: Vec<u8>,
    text: Vec<u8>,
    line_start: usize,
    /// No line ends between `line_start` and here.
    searched: usize,
    /// The last line ended in CR. It was handed on at once, so an LF may still belong to it.
    after_cr: bool,
    /// The start of the current line has been thrown away.
    is_skipping: bool,
    at_end: bool,
    lines_read: u64,
    lines_skipped: u64,
    /// For a text that may be read from the middle, where a line's number is not known.
    place: Option<Place>,
}

/// Where a byte of `text` lies in the file, without a byte-order mark that was taken off.
struct Place {
    index: usize,
    offset: u64,
}

impl Splitter {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            transcoder: Transcoder::default(),
            start: Vec::new(),
            text: Vec::new(),
            line_start: 0,
            searched: 0,
            after_cr: false,
            is_skipping: false,
            at_end: false,
            lines_read: 0,
            lines_skipped: 0,
            place: None,
        }
    }

    /// For a file with this `head`, from the start of a line on. `before` ends there.
    pub fn resume(rules: Rules, head: &[u8], offset: u64, before: &[u8]) -> Self {
        let mut splitter = Self { place: Some(Place { index: 0, offset }), ..Self::new(rules) };
        if offset > 0 {
            let transcoder = Transcoder::after(head);
            let last = &before[before.len().saturating_sub(transcoder.unit_len())..];
            splitter.after_cr = splitter.rules.cr_ends_line && transcoder.is(last, b'\r');
            splitter.start =
                head.iter().copied().chain([b' '; TELLING_BYTES]).take(TELLING_BYTES).collect();
            splitter.transcoder = transcoder;
        }
        splitter
    }

    /// Of the first byte that is in no line yet, for a splitter that was made by `resume`.
    #[inline]
    pub fn offset(&mut self) -> u64 {
        let Some(place) = &mut self.place else { return 0 };
        place.offset +=
            self.transcoder.original_len(&self.text[place.index..self.line_start]) as u64;
        place.index = self.line_start;
        place.offset + self.transcoder.mark_len() as u64
    }

    pub fn is_in_mid_line(&self) -> bool {
        self.line_start < self.text.len()
            || self.is_skipping
            || self.transcoder.has_undecided_bytes()
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.offset();
        self.place.iter_mut().for_each(|place| place.index = 0);
        self.text.drain(..self.line_start);
        self.searched -= self.line_start;
        self.line_start = 0;
        let old = self.text.len();
        self.transcoder.push(bytes, self.at_end, &mut self.text);
        self.start.extend(self.text[old..].iter().take(TELLING_BYTES - self.start.len()));
    }

    pub fn end(&mut self) {
        self.at_end = true;
        self.push(&[]);
    }

    pub fn has_ended(&self) -> bool {
        self.at_end
    }

    pub fn lines_skipped(&self) -> u64 {
        self.lines_skipped
    }

    /// `None` asks for more bytes, or after `end` says that there are no more lines.
    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        self.check_encoding()?;
        if self.start.len() < TELLING_BYTES && self.start.contains(&0) && !self.at_end {
            return Ok(None);
        }
        while self.find_start() {
            let (line, has_ending) = self.find_end();
            if line.len() > self.rules.max_line_bytes && !self.is_skipping {
                self.begin_to_skip(has_ending)?;
            }
            if self.is_skipping {
                self.line_start = self.searched;
                self.is_skipping = !has_ending;
                if self.is_skipping {
                    break;
                }
                self.lines_read += 1;
            } else if has_ending || self.at_end && !line.is_empty() {
                let line = self.decode(line);
                self.line_start = self.searched;
                self.lines_read += 1;
                return line.map(Some);
            } else {
                break;
            }
        }
        Ok(None)
    }

    /// Passes the rest of the last ending, and the marks that joining files leaves. Says whether
    /// there were enough bytes to tell.
    fn find_start(&mut self) -> bool {
        if self.after_cr && self.line_start < self.text.len() {
            self.after_cr = false;
            self.line_start += usize::from(self.text[self.line_start] == b'\n');
            self.searched = self.line_start;
        }
        while self.text[self.line_start..].starts_with(MARK) {
            self.line_start += MARK.len();
            self.searched = self.line_start;
        }
        self.at_end || !MARK.starts_with(&self.text[self.line_start..])
    }

    /// Gives as much of the line as has been read, and whether its ending has been too.
    fn find_end(&mut self) -> (Range<usize>, bool) {
        let unsearched = &self.text[self.searched..];
        let found = if self.rules.cr_ends_line {
            memchr::memchr2(b'\n', b'\r', unsearched)
        } else {
            memchr::memchr(b'\n', unsearched)
        };
        let mut line = self.line_start..self.searched + found.unwrap_or(unsearched.len());
        self.searched = line.end + usize::from(found.is_some());
        self.after_cr |= found.is_some() && self.text[line.end] == b'\r';
        let may_be_crlf = !self.rules.cr_ends_line && (found.is_some() || !self.at_end);
        line.end -= usize::from(may_be_crlf && self.text[line.clone()].ends_with(b"\r"));
        (line, found.is_some())
    }

    /// After an error it goes on with the next line.
    fn begin_to_skip(&mut self, has_ending: bool) -> io::Result<()> {
        if !self.rules.skip_long_lines {
            let limit = self.rules.max_line_bytes;
            let error = self.bad_line(format!("is longer than the limit of {limit} bytes"));
            (self.line_start, self.is_skipping) = (self.searched, !has_ending);
            return Err(error);
        }
        self.is_skipping = true;
        self.lines_skipped += 1;
        Ok(())
    }

    pub fn check_encoding(&mut self) -> io::Result<()> {
        let problem = match self.transcoder.encoding() {
            Some(Encoding::Utf32) => "is UTF-32",
            Some(Encoding::Utf8) if looks_like_unmarked_utf16(&self.start) => {
                "looks like UTF-16 without a byte-order mark"
            }
            _ => return Ok(()),
        };
        Err(self.bad_line(format!("{problem}; save the text as UTF-8")))
    }

    fn decode(&mut self, line: Range<usize>) -> io::Result<String> {
        let line = &self.text[line];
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

    fn bad_line(&mut self, problem: String) -> io::Error {
        let line = match self.place {
            Some(_) => format!("the line at byte {}", self.offset()),
            None => format!("line {}", self.lines_read + 1),
        };
        io::Error::new(io::ErrorKind::InvalidData, format!("{line} {problem}"))
    }
}
