//! Loads JSON lines into SQLite, and sets bad ones aside. The topology is in `wiring.rs`.

mod command;
mod directory;
mod input;
#[path = "../common/json_line.rs"]
mod json_line;
mod progress;
mod record;
mod rejects;
#[path = "../common/signals.rs"]
mod signals;
#[path = "../common/steering.rs"]
mod steering;
mod store;
#[path = "../common/unpacking.rs"]
mod unpacking;
mod wiring;

fn main() {
    command::main()
}
