//! Copies a text file in upper case. The output is whole or not there at all.
//!
//! ```text
//! input --- upper --- output
//! ```

use std::path::PathBuf;
use std::process;

use async_stream::try_stream;
use clap::Parser;
use futures::Stream;
use recipience::{Bytes, Error, Outlet, Recipience, plumbing, sink, source};

/// Copies a UTF-8 text file in upper case.
#[derive(Parser)]
#[command(name = "uppercase")]
struct Arguments {
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Refuse an input of more bytes than this
    #[arg(long, value_name = "BYTES", default_value_t = 64 << 20)]
    limit: u64,
}

fn upper_case(chunks: Outlet<Bytes>, limit: u64) -> impl Stream<Item = Result<String, Error>> {
    try_stream! {
        let mut size = 0;
        // A chunk may end in the middle of a character, whose start then waits here.
        let mut pending = Vec::new();
        for await chunk in chunks {
            let chunk = chunk?;
            size += chunk.len() as u64;
            if size > limit {
                Err(Error::other(format!("the input is larger than the limit of {limit} bytes")))?;
            }
            pending.extend_from_slice(&chunk);
            let text = pending.utf8_chunks().next().map_or("", |start| start.valid());
            let (upper, used) = (text.to_uppercase(), text.len());
            pending.drain(..used);
            if pending.len() >= char::MAX.len_utf8() {
                break;
            }
            yield upper;
        }
        if !pending.is_empty() {
            let offset = size - pending.len() as u64;
            Err(Error::other(format!("the input is not UTF-8 at byte {offset}; save it as UTF-8")))?;
        }
    }
}

async fn run(Arguments { input, output, limit }: Arguments) -> Result<(), Error> {
    let (input, output) = (source::file(input), sink::file(output));
    let upper = Recipience::new().through(move |chunks| upper_case(chunks, limit));
    let mut flow = plumbing!(input => pipe(upper) => pipe(output); start = false).flow;

    tokio::select! {
        // In this order, so that Ctrl-C is caught before the flow starts and makes a file.
        biased;
        Ok(()) = tokio::signal::ctrl_c() => flow.abort(),
        _ = &mut flow => {}
    }
    flow.await
}

#[tokio::main]
async fn main() {
    if let Err(error) = run(Arguments::parse()).await {
        eprintln!("uppercase: {error}");
        // Returning would wait for the runtime, and so for any read from a silent pipe.
        process::exit(1);
    }
}
