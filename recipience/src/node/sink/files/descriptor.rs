//! Paths that name an open descriptor, as `/dev/stdout` and `/dev/fd/3` do.
//!
//! On Linux, opening one makes a new description with an offset of its own, and fails for a socket.
//! So a sink writes to a duplicate.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, OwnedFd, RawFd};
use std::path::Path;

use rustix::fs::{OFlags, fcntl_getfl};

/// For a canonical path.
pub(super) fn are_listed_in(folder: &Path) -> bool {
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
}

/// `None` if it is another process's, is not open for writing, or the system gives no duplicate.
pub(super) fn duplicate(folder: &Path, path: &Path) -> Option<File> {
    if folder.starts_with("/proc") && !folder.starts_with(fs::canonicalize("/proc/self").ok()?) {
        return None;
    }
    let duplicate = match path.file_name()?.to_str()?.parse().ok()? {
        0 => io::stdin().as_fd().try_clone_to_owned().ok()?,
        1 => io::stdout().as_fd().try_clone_to_owned().ok()?,
        2 => io::stderr().as_fd().try_clone_to_owned().ok()?,
        number => by_number(number)?,
    };
    let may_write = fcntl_getfl(&duplicate).ok()?.intersects(OFlags::WRONLY | OFlags::RDWR);
    may_write.then(|| duplicate.into())
}

/// The one way to do this without unsafe code.
#[cfg(target_os = "linux")]
fn by_number(number: RawFd) -> Option<OwnedFd> {
    use rustix::process::{PidfdFlags, PidfdGetfdFlags, getpid, pidfd_getfd, pidfd_open};

    let process = pidfd_open(getpid(), PidfdFlags::empty()).ok()?;
    pidfd_getfd(process, number, PidfdGetfdFlags::empty()).ok()
}

#[cfg(not(target_os = "linux"))]
fn by_number(_: RawFd) -> Option<OwnedFd> {
    None
}
