//! The two tallies, and how they print.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt;

use crate::Entry;
use crate::request::Printable;

#[derive(Default)]
pub struct Traffic {
    by_status_class: [u64; 5],
    bytes: u128,
    unparsed: OddLines,
    not_utf8: OddLines,
}

#[derive(Default)]
struct OddLines {
    count: u64,
    first: Option<u64>,
}

impl OddLines {
    fn add(&mut self, line: u64) {
        self.count += 1;
        self.first.get_or_insert(line);
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, what: &str) -> fmt::Result {
        self.first
            .map_or(Ok(()), |line| writeln!(f, "{:>12}  {what}, first at line {line}", self.count))
    }
}

impl Traffic {
    pub fn add(&mut self, entry: &Entry) {
        if let Some(request) = &entry.request {
            self.by_status_class[usize::from(request.status / 100 - 1)] += 1;
            self.bytes += u128::from(request.bytes);
        } else {
            self.unparsed.add(entry.line);
        }
        if entry.has_bad_bytes {
            self.not_utf8.add(entry.line);
        }
    }
}

impl fmt::Display for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Traffic")?;
        writeln!(f, "{:>12}  requests", self.by_status_class.iter().sum::<u64>())?;
        writeln!(f, "{:>12}  bytes", self.bytes)?;
        for (class, count) in (1..).zip(self.by_status_class).filter(|&(_, count)| count > 0) {
            writeln!(f, "{count:>12}  {class}xx")?;
        }
        self.unparsed.write(f, "not parsed")?;
        self.not_utf8.write(f, "with bytes that are not UTF-8")
    }
}

#[derive(Default)]
pub struct TopPaths(HashMap<String, u64>);

impl TopPaths {
    const SHOWN: usize = 10;

    pub fn add(&mut self, entry: &Entry) {
        let Some(path) = entry.request.as_ref().and_then(|request| request.path.as_ref()) else {
            return;
        };
        match self.0.get_mut(path) {
            Some(hits) => *hits += 1,
            None => drop(self.0.insert(path.clone(), 1)),
        }
    }
}

impl fmt::Display for TopPaths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut ranked: Vec<_> = self.0.iter().collect();
        ranked.sort_unstable_by_key(|&(path, hits)| (Reverse(hits), path));
        writeln!(f, "Top paths")?;
        ranked
            .iter()
            .take(Self::SHOWN)
            .try_for_each(|(path, hits)| writeln!(f, "{hits:>12}  {}", Printable(path)))
    }
}
