//! Counts of what is done, drawn on standard error if that is a terminal.

use std::fmt;
use std::io::Read;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

#[derive(Clone)]
pub struct Progress {
    bar: ProgressBar,
    stored: Arc<AtomicU64>,
    rejected: Arc<AtomicU64>,
    first_rejection: Arc<OnceLock<String>>,
}

impl Progress {
    pub fn new() -> Self {
        let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        Self {
            bar,
            stored: Arc::default(),
            rejected: Arc::default(),
            first_rejection: Arc::default(),
        }
    }

    /// Starts drawing. A `length` of 0 is unknown, as for a pipe.
    pub fn follow<R: Read>(&self, reader: R, length: u64) -> impl Read + use<R> {
        let template = match length {
            0 => "{spinner} {bytes}, {counts}",
            _ => "{wide_bar} {bytes}/{total_bytes}, {counts}",
        };
        let (stored, rejected) = (self.stored.clone(), self.rejected.clone());
        let counts = move |_: &ProgressState, out: &mut dyn fmt::Write| {
            let _ =
                write!(out, "{} stored, {} rejected", stored.load(Relaxed), rejected.load(Relaxed));
        };
        let style = ProgressStyle::with_template(template).expect("a valid template");
        self.bar.set_style(style.with_key("counts", counts));
        self.bar.set_length(length);
        self.bar.enable_steady_tick(Duration::from_millis(100));
        self.bar.wrap_read(reader)
    }

    pub fn note_stored(&self, rows: usize) {
        self.stored.fetch_add(rows as u64, Relaxed);
    }

    pub fn note_rejected(&self, why: impl fmt::Display) {
        self.rejected.fetch_add(1, Relaxed);
        self.first_rejection.get_or_init(|| why.to_string());
    }

    pub fn first_rejection(&self) -> Option<&str> {
        self.first_rejection.get().map(String::as_str)
    }

    /// Clears the display, and gives how many lines were stored and rejected.
    pub fn finish(&self) -> (u64, u64) {
        self.bar.finish_and_clear();
        (self.stored.load(Relaxed), self.rejected.load(Relaxed))
    }
}
