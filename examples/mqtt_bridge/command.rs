//! Arguments, the log and the exit status.

use std::error::Error;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process;
use std::time::Duration;

use clap::Parser;
use tokio::sync::mpsc::UnboundedReceiver;

use crate::connection::Subscription;
use crate::folder::Folder;
use crate::session::{Acks, Message, Session};
use crate::store::Store;
use crate::{signals, wiring};

pub type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

/// The most rows in one transaction.
pub const BATCH: usize = 500;

/// The parts that the wiring joins.
pub struct Job {
    pub messages: UnboundedReceiver<Message>,
    pub acks: Acks,
    pub store: Store,
    pub folder: Folder,
    pub grace: Duration,
}

/// Stores each MQTT message that holds JSON in messages.db and in messages.jsonl, and any other in
/// rejects.jsonl.
#[derive(Parser)]
#[command(name = "mqtt_bridge")]
struct Arguments {
    #[command(flatten)]
    subscription: Subscription,
    /// The folder for the three files
    folder: PathBuf,
    /// How long the messages in hand may take to be stored after Ctrl-C or SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    grace: u16,
}

async fn run(Arguments { subscription, folder, grace }: Arguments) -> Outcome {
    let folder = Folder::prepare(folder)?;
    let store = Store::open(folder.database())?;
    let (session, messages, acks) = Session::open(subscription).await?;
    let signal = signals::listen()?;
    let session = tokio::spawn(session.run());

    let job = Job { messages, acks, store, folder, grace: Duration::from_secs(grace.into()) };
    let stored = wiring::run(job, async { _ = signal.await }).await;
    // After a failure too, the broker must hear of what was stored before it.
    let closed = session.await?;
    stored.and(closed)
}

/// Unlike `eprintln!`, it does not end the bridge when nobody reads the log any more.
pub fn report(what: impl Display) {
    let _ = io::stderr().write_all(format!("mqtt_bridge: {what}\n").as_bytes());
}

#[tokio::main]
pub async fn main() {
    let outcome = run(Arguments::parse()).await.inspect_err(|error| report(error));
    // Returning would wait for an insert that has outlasted the grace.
    process::exit(outcome.is_err().into())
}
