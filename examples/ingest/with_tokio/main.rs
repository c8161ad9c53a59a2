//! `ingest`, wired with plain tokio for comparison.

#[path = "../command.rs"]
mod command;
#[path = "../directory.rs"]
mod directory;
#[path = "../input.rs"]
mod input;
#[path = "../progress.rs"]
mod progress;
#[path = "../record.rs"]
mod record;
#[path = "../rejects.rs"]
mod rejects;
#[path = "../signals.rs"]
mod signals;
#[path = "../store.rs"]
mod store;
mod wiring;

fn main() {
    command::main()
}
