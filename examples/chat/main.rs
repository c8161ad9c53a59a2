//! A chat room over server-sent events. The room itself is in `wiring.rs`.

mod message;
mod server;
mod wiring;

fn main() -> std::process::ExitCode {
    server::main()
}
