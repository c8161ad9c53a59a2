//! Lines that share one allocation, and know where they came from.

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, mem};

use crate::colour;

/// The lines of one read. A `String` for each, made on one thread and freed on another, would cost
/// more than parsing it.
#[derive(Debug)]
pub struct Block {
    file: Arc<Origin>,
    text: String,
    lines: Vec<Entry>,
    /// Spares most lines a search for bad bytes.
    is_ascii: bool,
}

#[derive(Debug)]
pub struct Origin {
    /// The log's position among the arguments.
    pub rank: usize,
    /// Only if there are several logs.
    pub name: Option<String>,
}

#[derive(Debug)]
struct Entry {
    number: u64,
    /// `None` for a line that was too long to keep.
    span: Option<Range<usize>>,
}

impl Block {
    pub fn new(file: Origin) -> Self {
        Self { file: Arc::new(file), text: String::new(), lines: Vec::new(), is_ascii: true }
    }

    /// Leaves out a blank line. NULs are what a log has at its start after it was truncated in use.
    pub fn push(&mut self, number: u64, line: &str) {
        let start = self.text.len();
        let plain = colour::removed_from(line);
        self.text += plain.as_deref().unwrap_or(line).trim_start_matches('\0').trim();
        if self.text.len() > start {
            self.lines.push(Entry { number, span: Some(start..self.text.len()) });
        }
    }

    pub fn push_too_long(&mut self, number: u64) {
        self.lines.push(Entry { number, span: None });
    }

    /// The lines so far, if there are any.
    pub fn take(&mut self) -> Option<Self> {
        if self.lines.is_empty() {
            return None;
        }
        let roomy = |length: usize| length + length / 8;
        let next = Self {
            file: Arc::clone(&self.file),
            text: String::with_capacity(roomy(self.text.len())),
            lines: Vec::with_capacity(roomy(self.lines.len())),
            is_ascii: true,
        };
        self.is_ascii = self.text.is_ascii();
        Some(mem::replace(self, next))
    }

    pub fn lines(self) -> impl Iterator<Item = Line> {
        let block = Arc::new(self);
        (0..block.lines.len()).map(move |index| Line { block: Arc::clone(&block), index })
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    block: Arc<Block>,
    index: usize,
}

impl Line {
    /// `None` if it was too long to keep.
    pub fn text(&self) -> Option<&str> {
        Some(&self.block.text[self.block.lines[self.index].span.clone()?])
    }

    pub fn has_bad_bytes(&self) -> bool {
        !self.block.is_ascii
            && self.text().is_some_and(|text| text.contains(char::REPLACEMENT_CHARACTER))
    }

    /// The log's position among the arguments.
    pub fn log(&self) -> usize {
        self.block.file.rank
    }

    pub fn place(&self) -> Place {
        Place { file: self.block.file.clone(), line: self.block.lines[self.index].number }
    }
}

#[derive(Clone)]
pub struct Place {
    file: Arc<Origin>,
    line: u64,
}

impl Place {
    pub fn order(&self) -> (usize, u64) {
        (self.file.rank, self.line)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.line)?;
        self.file.name.as_ref().map_or(Ok(()), |name| write!(f, " of {name}"))
    }
}

#[derive(Debug)]
pub struct BadLine(pub Line);

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is not a request", self.0.place())
    }
}

impl std::error::Error for BadLine {}
