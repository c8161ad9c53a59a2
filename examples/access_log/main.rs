//! Summarises a web server's access log, and raises an alert for each server error.
//!
//! ```text
//! lines --- entries -+- traffic
//!                    +- paths
//!                    +- alerts
//! ```

mod input;
mod report;
mod request;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;

use clap::Parser;
use futures::TryStreamExt;
use recipience::{BoxError, Inlet, Recipience, plumbing, recipience};

use input::Log;
use report::{TopPaths, Traffic};
use request::Request;

/// The most items that wait in any one place, so that the reader never runs far ahead.
const BACKLOG: usize = 4096;

/// With `require_done`, a reader that stops early cannot pass for the end of the log.
#[recipience(capacity = BACKLOG, require_done)]
struct Line {
    number: u64,
    text: String,
}

/// Every branch gets a clone, so the request is behind an `Arc`.
#[recipience(input = Line, convert = Self::parse)]
#[derive(Clone)]
struct Entry {
    line: u64,
    /// `None` if the line did not parse.
    request: Option<Arc<Request>>,
    has_bad_bytes: bool,
}

impl Entry {
    /// Returning `None` skips the item, as for a blank line here.
    fn parse(line: Line) -> Option<Self> {
        let text = line.text.trim();
        (!text.is_empty()).then(|| Self {
            line: line.number,
            request: Request::parse(text).map(Arc::new),
            has_bad_bytes: text.contains(char::REPLACEMENT_CHARACTER),
        })
    }
}

#[recipience(meta(from_status = 500u16), input = Entry, convert = Self::raise, capacity = BACKLOG)]
struct Alert(String);

impl Alert {
    fn raise(entry: Entry) -> Option<Self> {
        let request = entry.request.filter(|request| request.status >= Self::META.from_status)?;
        Some(Self(format!("line {}: {request}", entry.line)))
    }
}

async fn run(arguments: Arguments) -> Result<(), BoxError> {
    let log = Log::open(arguments.file)?;
    let progress = log.progress();

    // `fork` branches off and the chain stays at `entries`, so that feeds `alerts` as well.
    let [traffic, paths] = [(); 2].map(|()| Recipience::new().capacity(BACKLOG));
    let net = plumbing!(lines: Line => pipe(entries: Entry) => fork(traffic, paths) => pipe(alerts: Alert));
    thread::spawn(move || feed(log, net.lines));

    let (mut traffic, mut paths) = (Traffic::default(), TopPaths::default());
    let print = |Alert(text)| progress.suspend(|| writeln!(io::stdout(), "ALERT {text}"));
    tokio::try_join!(
        net.traffic.each(|entry| traffic.add(&entry)),
        net.paths.each(|entry| paths.add(&entry)),
        net.alerts.try_for_each(async |alert| Ok(print(alert)?)),
    )?;
    let flow = net.flow.handle();
    net.flow.await?;
    progress.finish_and_clear();

    write!(io::stdout(), "\n{traffic}\n{paths}")?;
    if arguments.stats {
        writeln!(io::stdout(), "\n{}", flow.stats())?;
    }
    match arguments.diagram {
        Some(Diagram::Mermaid) => write!(io::stdout(), "\n{}", flow.mermaid())?,
        Some(Diagram::Dot) => write!(io::stdout(), "\n{}", flow.dot())?,
        None => {}
    }
    Ok(())
}

/// The producer: a plain thread and a callback. It waits whenever the flow is behind.
fn feed(log: Log, lines: Inlet<Line>) {
    match log.for_each_line(|number, text| lines.blocking_send(Line { number, text }).is_ok()) {
        Ok(()) => lines.done(),
        Err(error) => lines.error(error),
    }
}

/// Summarises a web server's access log, and raises an alert for each server error.
#[derive(Parser)]
#[command(name = "access_log")]
struct Arguments {
    /// A log in Common or Combined format, or - for standard input [default: a small sample]
    file: Option<PathBuf>,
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

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()).await else { return ExitCode::SUCCESS };
    eprintln!("access_log: {error}");
    ExitCode::FAILURE
}
