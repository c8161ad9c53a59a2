//! Runs each example as a process, against real files, sockets and servers.

mod access_log;
#[cfg(feature = "nats")]
mod nats_worker;
mod process;
#[cfg(target_os = "linux")]
mod serve_file;
#[cfg(unix)]
mod uppercase;
#[cfg(target_os = "linux")]
mod watch;
