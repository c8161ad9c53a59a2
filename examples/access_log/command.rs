//! Arguments, output and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{self, ExitCode};
use std::time::Duration;

use clap::Parser;
use recipience::{BoxError, CancellationToken};

use crate::input::Logs;
use crate::{format, per, signals, summarise};

/// Summarises a web server's access logs, and raises an alert for each server error.
#[derive(Parser)]
#[command(name = "access_log")]
struct Arguments {
    /// Logs in Common, Combined or virtual-host format, plain or gzipped, or - for standard input
    /// [default: a small sample]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print requests, server errors and bytes for each window of this length, in place of the alerts
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u32).range(1..))]
    per: Option<u32>,
    /// With --per, how far a line's time may lie behind the newest in its log
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "per")]
    grace: u32,
    /// Also print each node's counts
    #[arg(long)]
    stats: bool,
    /// Also print the topology
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "mermaid")]
    diagram: Option<Diagram>,
}

#[derive(Clone, clap::ValueEnum)]
enum Diagram {
    Mermaid,
    Dot,
}

async fn run(arguments: Arguments) -> Result<ExitCode, BoxError> {
    let logs = Logs::find(arguments.files)?;
    let (progress, stop) = (logs.progress(), CancellationToken::new());
    let (signal, stopper) = (signals::listen()?, stop.clone());
    let status = tokio::spawn(async move {
        let status = signal.await;
        // A drain waits for whoever reads the alerts, so a second signal must still end it.
        if let Ok(again) = signals::listen() {
            tokio::spawn(async { process::exit(again.await) });
        }
        stopper.cancel();
        status
    });

    let seconds = |count: u32| Duration::from_secs(count.into());
    let report = match arguments.per.map(seconds) {
        Some(size) => per::summarise(logs, size, seconds(arguments.grace), stop.clone()).await,
        None => summarise(logs, stop.clone()).await,
    };
    progress.finish_and_clear();
    let report = report.map_err(|error| match error.downcast_ref::<io::Error>() {
        Some(cause) => BoxError::from(io::Error::new(cause.kind(), cause.to_string())),
        None => error.into(),
    })?;
    let was_stopped = stop.is_cancelled();
    if report.traffic.requests() == 0 && !was_stopped {
        let found = report.bad_lines.first_as_evidence();
        return Err(format!("{found}; expected lines such as {}", format::EXAMPLE).into());
    }
    if let Some(place) = report.left_out.all_undated(report.traffic.requests()) {
        let expected = "[03/Mar/2026:09:00:01 +0000] or [2026-03-03T09:00:01+00:00]";
        return Err(format!("no time can be read, from {place} on; expected {expected}").into());
    }

    print(format_args!("\n{report}"))?;
    if arguments.stats {
        print(format_args!("\n{}\n", report.flow.stats()))?;
    }
    match arguments.diagram {
        Some(Diagram::Mermaid) => print(format_args!("\n{}", report.flow.mermaid()))?,
        Some(Diagram::Dot) => print(format_args!("\n{}", report.flow.dot()))?,
        None => {}
    }
    Ok(if was_stopped { u8::try_from(status.await?)?.into() } else { ExitCode::SUCCESS })
}

pub fn print(text: impl Display) -> io::Result<()> {
    write!(io::stdout(), "{text}")
        .map_err(|error| io::Error::new(error.kind(), format!("standard output: {error}")))
}

#[tokio::main]
pub async fn main() -> ExitCode {
    run(Arguments::parse()).await.unwrap_or_else(|error| {
        // The reader has seen enough, as `head` does.
        if error.downcast_ref().is_some_and(|e: &io::Error| e.kind() == io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        eprintln!("access_log: {error}");
        ExitCode::FAILURE
    })
}
