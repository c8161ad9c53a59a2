//! Arguments, the summary and the exit status.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process;
use std::sync::Arc;
use std::time::Duration;

use clap::Parser;

use crate::directory::Directory;
use crate::input::Input;
use crate::progress::Progress;
use crate::rejects::Rejects;
use crate::store::Store;
use crate::{signals, wiring};

pub type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

/// The most items that wait in any one place.
pub const BACKLOG: usize = 1000;
/// The most bytes of input that are on their way at once.
pub const BUDGET: usize = 16 << 20;
pub const BATCH: usize = 500;
pub const BATCH_WAIT: Duration = Duration::from_millis(200);

/// The parts that the wiring joins.
pub struct Job {
    pub input: Input,
    pub directory: Arc<Directory>,
    pub store: Store,
    pub rejects: Rejects,
    pub grace: Duration,
}

/// Loads JSON lines such as {"sensor":"north/boiler","celsius":71.5} into the table `readings`.
#[derive(Parser)]
#[command(name = "ingest")]
struct Arguments {
    /// The SQLite database, which is created if need be
    db: PathBuf,
    /// The lines to load, plain or gzipped, or - for standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    /// The file that bad lines are appended to [default: DB.rejects.jsonl]
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// How long to wait for a database that another program has locked
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    lock_wait: u16,
    /// How long accepted lines may take to be stored after Ctrl-C or SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    grace: u16,
    /// The size that the database may grow to
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    max_size: Option<u32>,
}

async fn run(arguments: Arguments) -> Outcome<i32> {
    let Arguments { db, file, rejects, lock_wait, grace, max_size } = arguments;
    let seconds = |n: u16| Duration::from_secs(n.into());
    let progress = Progress::new();
    let input = Input::open(&file, progress.clone())?;
    let store = Store::open(&db, seconds(lock_wait), max_size, progress.clone())?;
    let rejects_path = rejects.unwrap_or_else(|| db.with_added_extension("rejects.jsonl"));
    let rejects = Rejects::at(&rejects_path, [&db, &file], progress.clone())?;
    let reading = input.reading();

    let (signal, mut status) = (signals::listen()?, 0);
    let job = Job { input, directory: Arc::new(Directory), store, rejects, grace: seconds(grace) };
    let result = wiring::run(job, async { status = signal.await }).await;
    let (stored, rejected) = progress.finish();
    let read = reading.end();

    let accepted = read.accepted;
    if let Err(error) = result.and(read.error.map_or(Ok(()), |error| Err(error.into()))) {
        return Err(format!("{error} (stored {stored} of {accepted} accepted lines)").into());
    }
    if let (0, 0, Some(first)) = (status, stored, progress.first_rejection()) {
        let path = rejects_path.display();
        return Err(format!("every line was rejected ({rejected}, now in {path}); {first}").into());
    }
    let mut out = io::stdout();
    writeln!(out, "accepted {accepted}, stored {stored}, rejected {rejected}")?;
    if rejected > 0 {
        writeln!(out, "the rejected lines are in {}", rejects_path.display())?;
    }
    if status != 0 {
        writeln!(out, "stopped after line {}", read.last_line)?;
    }
    Ok(status)
}

#[tokio::main]
pub async fn main() {
    let status = run(Arguments::parse()).await.unwrap_or_else(|error| {
        eprintln!("ingest: {error}");
        1
    });
    // Returning would wait for an insert that has outlasted the grace.
    process::exit(status)
}
