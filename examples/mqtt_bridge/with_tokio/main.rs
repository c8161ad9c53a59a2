//! `mqtt_bridge`, wired with plain tokio for comparison.

#[path = "../command.rs"]
mod command;
#[path = "../connection.rs"]
mod connection;
#[path = "../folder.rs"]
mod folder;
#[path = "../../common/json_line.rs"]
mod json_line;
#[path = "../row.rs"]
mod row;
#[path = "../session.rs"]
mod session;
#[path = "../../common/signals.rs"]
mod signals;
#[path = "../../common/steering.rs"]
mod steering;
#[path = "../store.rs"]
mod store;
mod wiring;

fn main() {
    command::main()
}
