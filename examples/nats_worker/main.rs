//! A worker on NATS JetStream. It answers each message on `jobs.ID` with its number of words on
//! `results.ID`. Run several copies, on any machines, and they share the jobs.
//!
//! ```text
//! jobs --- count -+- publish -+- acknowledge -+! warn
//!                 +!          +!
//!                 +-----------+- give_back
//! ```
//!
//! A job is acknowledged only after the server has confirmed that it stored the result. So if a
//! worker dies between the two, another does the job again. Likewise, a job that has used up its
//! tries is ended only after the server has confirmed its dead letter.

mod connection;
mod job;
mod lease;
mod queue;
#[path = "../common/signals.rs"]
mod signals;
mod terms;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use async_nats::ServerAddr;
use clap::{Parser, value_parser};
use recipience::{BoxError, CancellationToken, Error, Recipience, plumbing, sink, source};

use job::{Counted, Work};
use lease::{Failed, Lease};
use queue::Queue;
use terms::Terms;

/// Counts the words of each job on NATS JetStream.
#[derive(Parser)]
#[command(name = "nats_worker")]
struct Arguments {
    /// The server, as HOST:PORT or a nats:// URL
    server: ServerAddr,
    /// How long the jobs of a silent worker wait before another gets them. The first worker sets it
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = value_parser!(u32).range(1..))]
    ack_wait: u32,
    /// How often a job is tried before it is set aside. The first worker sets it
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u16).range(1..))]
    tries: u16,
    /// How many servers of a cluster keep a copy of each stream. The first worker sets it
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=5))]
    replicas: u8,
    /// How many jobs this worker does at a time
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = value_parser!(u16).range(1..))]
    concurrency: u16,
    /// How long one try may take
    #[arg(long, value_name = "SECONDS", default_value_t = 300, value_parser = value_parser!(u32).range(1..))]
    timeout: u32,
    /// How long the jobs in hand may take after Ctrl-C or SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 20)]
    grace: u32,
    /// Makes each job wait, as a call to another service would
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 0)]
    delay: u32,
}

async fn run(arguments: Arguments) -> Result<(), BoxError> {
    let Arguments { server, ack_wait, tries, replicas, concurrency, timeout, grace, delay } =
        arguments;
    let seconds = |n: u32| Duration::from_secs(n.into());
    let terms = Terms { ack_wait: seconds(ack_wait), tries: tries.into() };
    let queue = Queue::join(server, terms, replicas.into()).await?;
    let work = Work { delay: Duration::from_millis(delay.into()), timeout: seconds(timeout) };
    let (signal, stop) = (signals::listen()?, CancellationToken::new());

    let at_once = concurrency.into();
    let publish =
        Recipience::new().try_convert_async(Counted::publish).concurrency(at_once).unordered();
    // With a read-ahead of 1, a job is leased only when the last one has begun.
    let mut net = plumbing!(
        jobs = source::try_stream(queue.leases(stop.clone()))
            => pipe(count = Counted::recipience(work).concurrency(at_once))
            => catch(give_back = sink::each_async(Failed::give_back).concurrency(at_once))
            => pipe(publish)
            => catch(give_back)
            => pipe(acknowledge = sink::each_async(Lease::acknowledge).concurrency(at_once))
            => catch(warn = sink::each(|error: Error| report(error)));
        read_ahead = 1
    );
    writeln!(io::stdout(), "ready")?;

    tokio::select! {
        result = &mut net.flow => return Ok(result?),
        // `drain()` would drop the source in mid-request, and strand a job that is on its way here.
        _ = signal => stop.cancel(),
    }
    match tokio::time::timeout(seconds(grace), net.flow).await {
        Ok(result) => Ok(result?),
        Err(_) => Err(format!("gave up after {grace} s; other workers will get the rest").into()),
    }
}

/// Unlike `eprintln!`, it does not end the worker when nobody reads the log any more.
fn report(what: impl Display) {
    let _ = io::stderr().write_all(format!("nats_worker: {what}\n").as_bytes());
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()).await else { return ExitCode::SUCCESS };
    report(error);
    ExitCode::FAILURE
}
