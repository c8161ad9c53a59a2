//! The logs as a callback API, such as a tailing or syslog library would offer.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use flate2::read::MultiGzDecoder;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use recipience::source::LineOptions;

use crate::line::{Block, Origin};
use crate::printable::Printable;

pub const MAX_LINE_MIB: usize = 16;

/// Logs shorter than this are read before anyone could watch a bar.
const LONG_INPUT: u64 = 8 << 20;

const GZIP: &[u8] = b"\x1f\x8b";

/// How each begins, its name, and the command that unpacks it.
const OTHER_PACKINGS: [(&[u8], &str, &str); 4] = [
    (b"\x28\xb5\x2f\xfd", "zstd", "zstdcat"),
    (b"\xfd7zX", "xz", "xzcat"),
    (b"BZh", "bzip2", "bzcat"),
    (b"PK\x03\x04", "zip", "unzip -p"),
];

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
                .and_then(|reader| unpacked(self.progress.wrap_read(reader)))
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

/// Goes by the first bytes, since a pipe has no name and a rotated log may have any.
fn unpacked(mut reader: impl Read + 'static) -> io::Result<Box<dyn Read>> {
    let mut start = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut start)?;
    if let Some((_, name, tool)) = OTHER_PACKINGS.iter().find(|(mark, ..)| start.starts_with(mark))
    {
        return Err(io::Error::other(format!(
            "is packed with {name}; try `{tool} FILE | access_log -`"
        )));
    }
    let is_gzip = start.starts_with(GZIP);
    let whole = Cursor::new(start).chain(reader);
    if !is_gzip {
        return Ok(Box::new(whole));
    }
    let mut decoder = MultiGzDecoder::new(whole);
    Ok(Box::new(ReadWith(move |buffer: &mut [u8]| {
        let explained =
            |e: io::Error| io::Error::new(e.kind(), format!("damaged or cut-off gzip data: {e}"));
        decoder.read(buffer).map_err(explained)
    })))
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
