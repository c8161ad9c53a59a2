//! FIFOs, terminals and the like, where a read or a write may wait for another process.

use std::fs::Metadata;
#[cfg(unix)]
use std::{io, os::fd::AsFd};

#[cfg(unix)]
pub(crate) use rustix::event::PollFlags as Readiness;

#[cfg(unix)]
pub(crate) fn is_fifo(metadata: &Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_fifo(&metadata.file_type())
}

#[cfg(not(unix))]
pub(crate) fn is_fifo(_: &Metadata) -> bool {
    false
}

/// Blocks, even on a descriptor that whoever shares it has made non-blocking.
#[cfg(unix)]
pub(crate) fn wait_until(readiness: Readiness, file: &impl AsFd) -> io::Result<()> {
    use rustix::event::{PollFd, poll};

    rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(file, readiness)], None))?;
    Ok(())
}
