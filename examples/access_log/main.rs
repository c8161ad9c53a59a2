//! Summarises a web server's access logs, and raises an alert for each server error.
//!
//! ```text
//! lines --- requests -+! bad_lines
//!                     +- traffic
//!                     +- paths
//!                     +- alerts --- batches --- print
//! ```

mod client;
mod colour;
mod command;
mod format;
mod input;
mod line;
mod per;
mod printable;
mod report;
#[path = "../common/signals.rs"]
mod signals;
#[path = "../common/steering.rs"]
mod steering;
mod times;
#[path = "../common/unpacking.rs"]
mod unpacking;

use std::ops::Range;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use recipience::{CancellationToken, Error, Inlet, Recipience, plumbing, recipience, sink};

use format::Fields;
use input::Logs;
use line::{BadLine, Block, Line};
use report::{BadLines, LeftOut, Report, TopPaths, Traffic};

/// Each branch of a fork gets a clone, so this points into its line and owns no text.
#[recipience(input = Line, convert = Self::parse, parallel)]
#[derive(Clone)]
struct Request {
    line: Line,
    path: Option<Range<usize>>,
    status: u16,
    bytes: u64,
}

impl Request {
    fn parse(line: Line) -> Result<Self, BadLine> {
        match line.text().and_then(Fields::parse) {
            Some(Fields { path, status, bytes, .. }) => Ok(Self { line, path, status, bytes }),
            None => Err(BadLine(line)),
        }
    }
}

#[recipience(meta(from_status = 500u16), input = Request, convert = Self::raise)]
struct Alert(String);

impl Alert {
    /// Returning `None` skips the item.
    fn raise(request: Request) -> Option<Self> {
        if request.status < Self::META.from_status {
            return None;
        }
        let fields = Fields::parse(request.line.text()?)?;
        Some(Self(format!("ALERT {}: {fields}\n", request.line.place())))
    }
}

async fn summarise(logs: Logs, stop: CancellationToken) -> Result<Report, Error> {
    let progress = logs.progress();
    let show = move |alerts: Vec<Alert>| {
        let text: String = alerts.into_iter().map(|Alert(text)| text).collect();
        progress.suspend(|| command::print(text))
    };

    // `catch` and `fork` branch off and the chain stays at `requests`, so that feeds `alerts` too.
    // A `fold` gives its total when the input ends, or when `stop` drains the flow.
    let net = plumbing!(
        lines = Recipience::new().capacity(16).flat_map(Block::lines).read_ahead(1024)
            => pipe(requests: Request)
            => catch(bad_lines = Recipience::new().fold(BadLines::default(), BadLines::add))
            => fork(
                traffic = Recipience::new().fold(Traffic::default(), Traffic::add),
                paths = Recipience::new().fold(TopPaths::default(), TopPaths::add)
            )
            => pipe(alerts: Alert)
            => pipe(batches = Recipience::new().batch(1024, Duration::from_millis(20)))
            => pipe(print = sink::each_blocking(show));
        drain = stop;
        fail_fast = true
    );

    read(logs, net.lines);
    let flow = net.flow.handle();
    net.flow.await?;
    Ok(Report {
        traffic: net.traffic.single().await?,
        bad_lines: net.bad_lines.single().await?,
        paths: net.paths.single().await?,
        left_out: LeftOut::default(),
        flow,
    })
}

/// The producer is a plain thread and a callback. It waits whenever the flow is behind.
fn read(logs: Logs, lines: Inlet<Block>) {
    thread::spawn(move || match logs.for_each_block(|block| lines.blocking_send(block).is_ok()) {
        Ok(()) => lines.done(),
        Err(error) => lines.error(error),
    });
}

fn main() -> ExitCode {
    command::main()
}
