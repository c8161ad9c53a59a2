//! The log as a callback API, such as a tailing or syslog library would offer.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use recipience::source::LineOptions;

use crate::request::Printable;

/// A file shorter than this is read before anyone could watch a bar.
const LONG_FILE: u64 = 8 << 20;

pub struct Log {
    name: String,
    reader: Box<dyn Read + Send>,
    progress: ProgressBar,
}

impl Log {
    pub fn open(path: Option<PathBuf>) -> io::Result<Self> {
        let (name, reader, length): (_, Box<dyn Read + Send>, _) = match path {
            None => ("the sample".into(), Box::new(&include_bytes!("sample.log")[..]), 0),
            Some(path) if path.as_os_str() == "-" => {
                ("standard input".into(), Box::new(io::stdin()), 0)
            }
            Some(path) => {
                let name = Printable(&path.to_string_lossy()).to_string();
                let file = File::open(path).map_err(|error| naming(&name, error))?;
                let length = file.metadata().map_or(0, |metadata| metadata.len());
                (name, Box::new(file), length)
            }
        };
        Ok(Self { name, reader, progress: progress_bar(length) })
    }

    /// A bar on standard error, drawn only if that is a terminal.
    pub fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    /// Calls `on_line` with each line and its number, for as long as it returns true.
    pub fn for_each_line(self, mut on_line: impl FnMut(u64, String) -> bool) -> io::Result<()> {
        // Clients put any bytes in a log, and one odd user agent should not cost the report.
        let lines = LineOptions::new().lossy(true).iter(self.progress.wrap_read(self.reader));
        for (number, line) in (1..).zip(lines) {
            if !on_line(number, line.map_err(|error| naming(&self.name, error))?) {
                break;
            }
        }
        Ok(())
    }
}

fn progress_bar(length: u64) -> ProgressBar {
    if length < LONG_FILE {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}").expect("a valid template");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

fn naming(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{name}: {error}"))
}
