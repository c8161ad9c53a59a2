//! Arguments and the exit status.

use std::ffi::OsString;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Parser, value_parser};
use recipience::source::Position;
use recipience::{BoxError, ErrorKind};

use crate::post::Server;
use crate::report::report;
use crate::wiring::{self, Job};
use crate::{inspect, signals};

const EXIT_STATUS: &str = "\
Exit status:
  0  Stopped by Ctrl-C or SIGTERM, with the position saved after all that was sent
  1  A wrong URL, a refusal by the server, a damaged position, a file that cannot be read or
     written, or no answer within the grace. The next run goes on from the saved position
  2  Wrong arguments";

/// Follows a log across its rotations, joins its stack traces, and posts the events as JSON Lines,
/// each as {"message": "..."}. While the server is down or busy, it tries again.
#[derive(Parser)]
#[command(name = "ship", after_help = EXIT_STATUS)]
struct Arguments {
    /// The log
    file: PathBuf,
    /// Where to post, such as http://localhost:8080/logs
    url: String,
    /// Where to save how far it has got [default: ship-NAME.position, in the working folder]
    #[arg(long, value_name = "FILE")]
    position: Option<PathBuf>,
    /// Serve /metrics and a live page on this port of 127.0.0.1; 0 takes any free one
    #[arg(long, value_name = "PORT")]
    inspect: Option<u16>,
    /// How much of the log may be in memory
    #[arg(long, value_name = "MIB", default_value_t = 8, value_parser = value_parser!(u16).range(1..=1024))]
    budget: u16,
    /// How many posts may be under way. With more than one, batches may arrive out of order
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..))]
    concurrency: u8,
    /// How long the events in hand may take to be sent after Ctrl-C or SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    grace: u16,
}

/// It does not begin with the log's name, so that nothing takes it for a rotated log.
fn default_position(log: &Path) -> PathBuf {
    OsString::from_iter([
        "ship-".as_ref(),
        log.file_name().unwrap_or_default(),
        ".position".as_ref(),
    ])
    .into()
}

/// On a file of its own, since the position's is replaced at each save. A place where none can be made
/// is left for the checkpoint to refuse.
fn lock_beside(saved: &Path) -> Result<Option<File>, String> {
    let lock = File::create(saved.with_added_extension("lock")).ok();
    match lock.as_ref().map(File::try_lock) {
        Some(Err(TryLockError::WouldBlock)) => Err(format!(
            "another run uses {}; stop it, or give this one its own --position",
            saved.display()
        )),
        _ => Ok(lock),
    }
}

async fn run(arguments: Arguments) -> Result<(), BoxError> {
    let Arguments { file: log, url, position, inspect, budget, concurrency, grace } = arguments;
    let server = Server::at(&url)?;
    let saved = position.unwrap_or_else(|| default_position(&log));
    let _only_this_run = lock_beside(&saved)?;
    let from = Position::load(&saved)?;
    let stop = signals::listen()?;
    let listener = match inspect {
        Some(port) => Some(inspect::listen(port).await?),
        None => None,
    };
    if matches!(log.try_exists(), Ok(false)) {
        report(format!("waiting for {} to appear", log.display()));
    }

    let (budget, concurrency) = (usize::from(budget) << 20, concurrency.into());
    let flow = wiring::start(Job { log, from, saved, server, budget, concurrency });
    if let Some(listener) = listener {
        tokio::spawn(inspect::serve(listener, flow.handle()));
    }
    flow.run_until(stop, Duration::from_secs(grace.into())).await.map_err(|error| {
        match error.kind() {
            ErrorKind::Aborted => {
                format!("gave up after {grace} s; the next run sends what was not confirmed").into()
            }
            _ => error.into(),
        }
    })
}

#[tokio::main(flavor = "current_thread")]
pub async fn main() {
    let outcome = run(Arguments::parse()).await.inspect_err(|error| report(error));
    // Returning would wait for the lookup of a host name that has outlasted the grace.
    std::process::exit(outcome.is_err().into())
}
