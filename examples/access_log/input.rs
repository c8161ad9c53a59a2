//! The logs as a callback API, such as a tailing or syslog library would offer.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use recipience::source::LineOptions;

use crate::line::{Block, Origin};
use crate::printable::Printable;
use crate::unpacking::unpacked;

pub const MAX_LINE_MIB: usize = 16;

/// Logs shorter than this are read before anyone could watch a bar.
const LONG_INPUT: u64 = 8 << 20;

enum Log {
    Sample,
    StandardInput,
    File(PathBuf),
}

pub struct Logs {
    logs: Vec<Log>,
    progress: ProgressBar,
}

impl Logs {
    /// Finds a missing file before any is read. Each is opened in its turn, since there may be thousands.
    pub fn find(paths: Vec<PathBuf>) -> io::Result<Self> {
        let log = |path: PathBuf| {
            if path.as_os_str() == "-" { Log::StandardInput } else { Log::File(path) }
        };
        let mut logs: Vec<_> = paths.into_iter().map(log).collect();
        if logs.is_empty() {
            logs.push(Log::Sample);
        }
        let length = logs.iter().map(|log| log.length().map_err(|error| log.naming(error)));
        Ok(Self { progress: progress_bar(length.sum::<io::Result<_>>()?), logs })
    }

    pub fn are_several(&self) -> bool {
        self.logs.len() > 1
    }

    /// A bar on standard error, drawn only if that is a terminal.
    pub fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    /// Calls `on_block` with the lines of each log in turn, and fails if it returns false.
    pub fn for_each_block(self, mut on_block: impl FnMut(Block) -> bool) -> io::Result<()> {
        for (rank, log) in self.logs.iter().enumerate() {
            let origin = Origin { rank, name: self.are_several().then(|| log.name()) };
            log.open()
                .and_then(|reader| unpacked(self.progress.wrap_read(reader), "access_log -"))
                .and_then(|reader| read_blocks(reader, origin, &mut on_block))
                .map_err(|error| log.naming(error))?;
        }
        Ok(())
    }
}

impl Log {
    fn name(&self) -> String {
        match self {
            Self::Sample => "the sample".into(),
            Self::StandardInput => "standard input".into(),
            Self::File(path) => Printable(&path.to_string_lossy()).to_string(),
        }
    }

    fn length(&self) -> io::Result<u64> {
        if let Self::File(path) = self { Ok(fs::metadata(path)?.len()) } else { Ok(0) }
    }

    fn open(&self) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Self::Sample => Box::new(&include_bytes!("sample.log")[..]),
            Self::StandardInput => Box::new(io::stdin()),
            Self::File(path) => Box::new(File::open(path)?),
        })
    }

    fn naming(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.name()))
    }
}

fn read_blocks(
    mut reader: impl Read,
    origin: Origin,
    mut on_block: impl FnMut(Block) -> bool,
) -> io::Result<()> {
    let block = RefCell::new(Block::new(origin));
    let mut hand_on = || match block.borrow_mut().take().is_none_or(&mut on_block) {
        true => Ok(()),
        false => Err(io::Error::other("nobody wants the rest")),
    };
    // The next read may wait for hours, as behind `tail -f`, so no line waits with it.
    let reader = ReadWith(|buffer: &mut [u8]| hand_on().and_then(|()| reader.read(buffer)));
    // Clients put any bytes in a log, and one odd line should not cost the report.
    let options = LineOptions::new().lossy(true).max_line_bytes(MAX_LINE_MIB << 20);
    let mut lines = options.skip_long_lines(true).iter(reader);

    let (mut number, mut too_long) = (0, 0);
    loop {
        let line = lines.next().transpose()?;
        while too_long < lines.skipped() {
            (number, too_long) = (number + 1, too_long + 1);
            block.borrow_mut().push_too_long(number);
        }
        let Some(line) = line else { break };
        number += 1;
        block.borrow_mut().push(number, &line);
    }
    drop(lines);
    hand_on()
}

struct ReadWith<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

fn progress_bar(length: u64) -> ProgressBar {
    if length < LONG_INPUT {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}").expect("a valid template");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}
