//! The totals, and how they print.

use std::cmp::Reverse;
use std::fmt;

use foldhash::HashMap;
use recipience::{Error, FlowHandle};

use crate::Request;
use crate::input::MAX_LINE_MIB;
use crate::line::{BadLine, Line, Place};
use crate::printable::Printable;
use crate::times::Untimely;

pub struct Report {
    pub traffic: Traffic,
    pub bad_lines: BadLines,
    pub paths: TopPaths,
    pub left_out: LeftOut,
    pub flow: FlowHandle,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { traffic, bad_lines, paths, left_out, .. } = self;
        writeln!(f, "Traffic")?;
        writeln!(f, "{:>12}  requests", traffic.requests())?;
        writeln!(f, "{:>12}  bytes", traffic.bytes)?;
        for (class, count) in (1..).zip(traffic.by_status_class).filter(|&(_, count)| count > 0) {
            writeln!(f, "{count:>12}  {class}xx")?;
        }
        bad_lines.unparsed.write(f, "not parsed")?;
        bad_lines.too_long.write(f, &format!("longer than {MAX_LINE_MIB} MiB"))?;
        traffic.not_utf8.and(&bad_lines.not_utf8).write(f, "with bytes that are not UTF-8")?;
        left_out.undated.write(f, "with a time that cannot be read")?;
        left_out.late.write(f, "late or far ahead, and in no window (see --grace)")?;
        write!(f, "\n{paths}")
    }
}

#[derive(Default)]
pub struct Traffic {
    by_status_class: [u64; 5],
    bytes: u128,
    not_utf8: OddLines,
}

impl Traffic {
    pub fn add(mut self, request: Request) -> Self {
        self.by_status_class[usize::from(request.status / 100 - 1)] += 1;
        self.bytes += u128::from(request.bytes);
        if request.line.has_bad_bytes() {
            self.not_utf8.add(&request.line);
        }
        self
    }

    pub fn requests(&self) -> u64 {
        self.by_status_class.iter().sum()
    }
}

#[derive(Default)]
pub struct BadLines {
    unparsed: OddLines,
    too_long: OddLines,
    not_utf8: OddLines,
    first: Option<Line>,
}

impl BadLines {
    const EXCERPT: usize = 60;

    pub fn add(mut self, error: Error) -> Self {
        let BadLine(line) = error.downcast_ref().expect("parsing has no other error");
        match line.text() {
            Some(_) => self.unparsed.add(line),
            None => self.too_long.add(line),
        }
        if line.has_bad_bytes() {
            self.not_utf8.add(line);
        }
        self.first.get_or_insert_with(|| line.clone());
        self
    }

    /// What there was in place of requests.
    pub fn first_as_evidence(&self) -> String {
        let Some(line) = &self.first else { return "the input is empty".into() };
        let what = line.text().map_or(format!("is longer than {MAX_LINE_MIB} MiB"), |text| {
            let start: String = text.chars().take(Self::EXCERPT).collect();
            format!("begins `{}`", Printable(&start))
        });
        format!("no line is a request in Common or Combined format: {} {what}", line.place())
    }
}

/// Requests that count in the totals, and in no window.
#[derive(Default)]
pub struct LeftOut {
    undated: OddLines,
    late: OddLines,
}

impl LeftOut {
    pub fn add(mut self, error: Error) -> Self {
        match error.downcast_ref().expect("windows have no other error") {
            Untimely::Undated(line) => self.undated.add(line),
            Untimely::Late(line) => self.late.add(line),
        }
        self
    }

    /// Where the first request is, if none of so many had a time.
    pub fn all_undated(&self, requests: u64) -> Option<&Place> {
        self.undated.first.as_ref().filter(|_| self.undated.count == requests)
    }
}

#[derive(Default)]
struct OddLines {
    count: u64,
    first: Option<Place>,
}

impl OddLines {
    fn add(&mut self, line: &Line) {
        self.count += 1;
        self.first.get_or_insert_with(|| line.place());
    }

    fn and(&self, other: &Self) -> Self {
        let first = self.first.iter().chain(&other.first).min_by_key(|place| place.order());
        Self { count: self.count + other.count, first: first.cloned() }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, what: &str) -> fmt::Result {
        let Some(first) = &self.first else { return Ok(()) };
        writeln!(f, "{:>12}  {what}, first at {first}", self.count)
    }
}

#[derive(Default)]
pub struct TopPaths(HashMap<Box<str>, u64>);

impl TopPaths {
    const SHOWN: usize = 10;

    pub fn add(mut self, request: Request) -> Self {
        if let (Some(text), Some(path)) = (request.line.text(), request.path) {
            let path = &text[path];
            match self.0.get_mut(path) {
                Some(hits) => *hits += 1,
                None => drop(self.0.insert(path.into(), 1)),
            }
        }
        self
    }
}

impl fmt::Display for TopPaths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut ranked: Vec<_> = self.0.iter().map(|(path, hits)| (Reverse(hits), path)).collect();
        if ranked.len() > Self::SHOWN {
            ranked.select_nth_unstable(Self::SHOWN);
            ranked.truncate(Self::SHOWN);
        }
        ranked.sort_unstable();
        writeln!(f, "Top paths")?;
        ranked
            .iter()
            .try_for_each(|(hits, path)| writeln!(f, "{:>12}  {}", hits.0, Printable(path)))
    }
}
