//! Follows a log and posts its events to a server. Its position is saved only once the server has
//! said yes. The topology is in `wiring.rs`.

mod command;
mod event;
mod inspect;
mod post;
mod report;
#[path = "../common/signals.rs"]
mod signals;
mod stack_traces;
#[path = "../common/steering.rs"]
mod steering;
mod wiring;

fn main() {
    command::main()
}
