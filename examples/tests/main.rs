//! Runs each example as a process, against real files, sockets and servers.

/// Runs each test on an example, and on its twin that is wired with plain tokio.
#[cfg(target_os = "linux")]
macro_rules! on_both {
    ($example:literal: $($test:ident,)+) => {$(
        mod $test {
            #[test]
            fn ours() {
                super::$test($example)
            }

            #[test]
            fn with_tokio() {
                super::$test(concat!($example, "_with_tokio"))
            }
        }
    )+};
}

mod access_log;
mod access_log_per;
#[cfg(target_os = "linux")]
mod chat;
#[cfg(target_os = "linux")]
mod ingest;
#[cfg(all(feature = "mqtt", target_os = "linux"))]
mod mqtt_bridge;
#[cfg(all(feature = "nats", target_os = "linux"))]
mod nats_worker;
mod process;
#[cfg(target_os = "linux")]
mod serve_file;
#[cfg(all(feature = "ship", target_os = "linux"))]
mod ship;
#[cfg(target_os = "linux")]
mod terminal;
#[cfg(unix)]
mod uppercase;
#[cfg(target_os = "linux")]
mod watch;
