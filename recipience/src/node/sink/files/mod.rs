//! Sinks that write to a path. `file`, `append` and `checkpoint` are the stages; all else here blocks.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod acl;
mod append;
mod batch;
mod checkpoint;
#[cfg(unix)]
mod descriptor;
mod direct;
mod file;
mod folder;
mod gathered;
mod log;
mod obstacles;
mod place;
mod staged;

pub use append::{append, append_lines};
pub use checkpoint::checkpoint;
pub use file::{file, lines};
