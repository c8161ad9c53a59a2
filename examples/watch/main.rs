//! Prints the changes in a folder. The notify crate's callback feeds a flow.

mod changes;

use std::io::{self, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use futures::{StreamExt, TryStreamExt};
use recipience::{BoxError, Error};

/// Prints the changes in a folder.
#[derive(Parser)]
#[command(name = "watch")]
struct Arguments {
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Stop after this many changes
    #[arg(long)]
    count: Option<usize>,
    /// Print only the last change of each path, once it has had none for this long, or has gone on
    /// changing for ten times as long
    #[arg(long, value_name = "MILLISECONDS")]
    debounce: Option<NonZeroU64>,
}

async fn run(Arguments { folder, count, debounce }: Arguments) -> Result<(), BoxError> {
    let quiet = debounce.map(|millis| Duration::from_millis(millis.get()));
    let (changes, flow) = changes::watch(&folder, quiet)
        .map_err(|error| format!("cannot watch {folder:?}: {error}"))?;
    println!("watching {folder:?}");

    let wanted = changes.take(count.unwrap_or(usize::MAX));
    wanted.try_for_each(async |change| Ok(writeln!(io::stdout(), "{change}")?)).await?;

    // The only listener has left, so the flow drops the watcher and ends.
    flow.await?;
    println!("stopped watching");
    Ok(())
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()).await else { return ExitCode::SUCCESS };
    // The user needs the cause, and not the name of the node where it came to light.
    match error.downcast_ref::<Error>().and_then(Error::downcast_ref::<io::Error>) {
        Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Some(cause) => eprintln!("watch: {cause}"),
        None => eprintln!("watch: {error}"),
    }
    ExitCode::FAILURE
}
