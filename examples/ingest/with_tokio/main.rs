//! `ingest`, wired with plain tokio for comparison.

#[path = "../command.rs"]
mod command;
#[path = "../directory.rs"]
mod directory;
#[path = "../input.rs"]
mod input;
#[path = "../../common/json_line.rs"]
mod json_line;
#[path = "../progress.rs"]
mod progress;
#[path = "../record.rs"]
mod record;
#[path = "../rejects.rs"]
mod rejects;
#[path = "../../common/signals.rs"]
mod signals;
#[path = "../../common/steering.rs"]
mod steering;
#[path = "../store.rs"]
mod store;
#[path = "../../common/unpacking.rs"]
mod unpacking;
mod wiring;

fn main() {
    command::main()
}
