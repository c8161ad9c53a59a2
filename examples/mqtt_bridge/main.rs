//! Stores MQTT messages in SQLite and in a file, and sets bad ones aside. The broker hears of a
//! message only once it is on disk. The topology is in `wiring.rs`.

mod command;
mod connection;
mod folder;
#[path = "../common/json_line.rs"]
mod json_line;
mod row;
mod session;
#[path = "../common/signals.rs"]
mod signals;
#[path = "../common/steering.rs"]
mod steering;
mod store;
mod wiring;

fn main() {
    command::main()
}
