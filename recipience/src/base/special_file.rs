//! FIFOs, terminals and the like, where a read or a write may wait for another process.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
#[cfg(unix)]
use std::os::fd::AsFd;
use std::path::Path;

#[cfg(unix)]
pub(crate) use rustix::event::PollFlags as Readiness;

/// For any path of the user's. Without this, a service that opens a terminal makes it its own, and is
/// killed by a hang-up or a Ctrl-C on that line.
pub(crate) fn options() -> OpenOptions {
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        rustix::fs::OFlags::NOCTTY.bits() as i32,
    );
    options
}

/// As `File::open`, with those [`options`].
pub(crate) fn open(path: impl AsRef<Path>) -> io::Result<File> {
    options().read(true).open(path)
}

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
