//! Sinks that write to a path. `file` and `append` are the stages; all else here blocks.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod acl;
mod append;
#[cfg(unix)]
mod descriptor;
mod direct;
mod file;
mod folder;
mod obstacles;
mod place;
mod staged;

pub use append::append;
pub use file::file;
