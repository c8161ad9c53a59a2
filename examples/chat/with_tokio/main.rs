//! `chat`, wired with plain tokio for comparison.

#[path = "../message.rs"]
mod message;
#[path = "../server.rs"]
mod server;
mod wiring;

fn main() -> std::process::ExitCode {
    server::main()
}
