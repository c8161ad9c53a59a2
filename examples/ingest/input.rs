//! The input as a callback API, such as a device's library would offer.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::{mem, thread};

use recipience::source::LineOptions;

use crate::progress::Progress;
use crate::unpacking::unpacked;

const MAX_LINE_BYTES: usize = 1 << 20;

pub struct Line {
    pub number: u64,
    pub text: String,
}

pub struct Input {
    name: String,
    reader: Box<dyn Read + Send>,
    reading: Reading,
}

/// How far the reader has got. It cannot be joined, since it may wait on standard input for ever.
#[derive(Clone, Default)]
pub struct Reading(Arc<Mutex<Position>>);

#[derive(Default)]
pub struct Position {
    pub accepted: u64,
    pub last_line: u64,
    pub error: Option<io::Error>,
}

impl Input {
    pub fn open(path: &Path, progress: Progress) -> io::Result<Self> {
        let (name, reader, length): (_, Box<dyn Read + Send>, _) = if path.as_os_str() == "-" {
            ("standard input".into(), Box::new(io::stdin()), 0)
        } else {
            let name = path.display().to_string();
            let file = File::open(path).map_err(|error| naming(&name, error))?;
            let length = file.metadata().map_or(0, |metadata| metadata.len());
            (name, Box::new(file), length)
        };
        let reader = Box::new(progress.follow(reader, length));
        Ok(Self { name, reader, reading: Reading::default() })
    }

    pub fn reading(&self) -> Reading {
        self.reading.clone()
    }

    /// Calls `accept` on a thread of its own with each line that is not blank, for as long as it
    /// returns true, and then drops it.
    pub fn on_line(self, mut accept: impl FnMut(Line) -> bool + Send + 'static) {
        // Lossy, so that a stray byte costs one line and not the rest of the input.
        let options = LineOptions::new().lossy(true).max_line_bytes(MAX_LINE_BYTES);
        thread::spawn(move || {
            let fail = |error| Some(naming(&self.name, error));
            let reader = match unpacked(self.reader, "ingest DB") {
                Ok(reader) => reader,
                Err(error) => return self.reading.0.lock().unwrap().error = fail(error),
            };
            for (number, line) in (1..).zip(options.iter(reader)) {
                // Held over the call, so that no line is ever accepted and not yet counted.
                let mut position = self.reading.0.lock().unwrap();
                match line {
                    Ok(text) if text.trim().is_empty() => {}
                    Ok(text) => match accept(Line { number, text }) {
                        true => position.accepted += 1,
                        false => return,
                    },
                    Err(error) => return position.error = fail(error),
                }
                position.last_line = number;
            }
        });
    }
}

impl Reading {
    /// For use once the callback refuses lines.
    pub fn end(self) -> Position {
        mem::take(&mut self.0.lock().unwrap())
    }
}

fn naming(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{name}: {error}"))
}
