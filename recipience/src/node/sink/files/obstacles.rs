//! What would make a sink fail late, or succeed where it should not, found before its first item.

#[cfg(not(unix))]
pub(super) use elsewhere::*;
#[cfg(unix)]
pub(super) use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{Metadata, OpenOptions};
    use std::io;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
    use std::path::Path;

    use rustix::fs::{Access, AtFlags, CWD, OFlags, accessat};
    use rustix::io::Errno;

    use super::super::folder;
    use crate::base::path_error::explaining;

    const STICKY: u32 = 0o1000;

    /// For a FIFO or a device.
    pub fn to_opening(path: &Path) -> io::Result<()> {
        if path.metadata()?.file_type().is_socket() {
            let advice = "a socket cannot be opened by this path; give it to `sink::writer`";
            return Err(explaining(advice, Errno::NXIO.into()));
        }
        to_writing(path)
    }

    /// It asks first, since opening would wake those who watch the file, and copy it on an overlay.
    /// A sandbox may refuse the question itself, so only a failed `open` counts as a no.
    pub fn to_writing(path: &Path) -> io::Result<()> {
        if accessat(CWD, path, Access::WRITE_OK, AtFlags::EACCESS).is_ok() {
            return Ok(());
        }
        let without_waiting = (OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32;
        match OpenOptions::new().write(true).custom_flags(without_waiting).open(path) {
            // A FIFO with no reader yet, or a program that is running.
            Err(e) if matches!(Errno::from_io_error(&e), Some(Errno::NXIO | Errno::TXTBSY)) => {
                Ok(())
            }
            opened => opened.map(drop),
        }
    }

    /// For the path that is to be given to another file.
    #[cfg(target_os = "linux")]
    pub fn to_renaming(path: &Path) -> io::Result<()> {
        use rustix::fs::{StatxAttributes, StatxFlags, statx};

        let has = |path: &Path, attribute| {
            statx(CWD, path, AtFlags::empty(), StatxFlags::empty())
                .is_ok_and(|found| found.stx_attributes.contains(attribute))
        };
        let (cause, code) = if has(path, StatxAttributes::MOUNT_ROOT) {
            ("it is a mount point, which cannot be replaced; mount its folder instead", Errno::BUSY)
        } else if has(path, StatxAttributes::APPEND) {
            ("it is append-only", Errno::PERM)
        } else if has(folder::of(path), StatxAttributes::APPEND) {
            ("its folder is append-only", Errno::PERM)
        } else {
            return Ok(());
        };
        Err(explaining(cause, code.into()))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn to_renaming(_: &Path) -> io::Result<()> {
        Ok(())
    }

    /// `new` has been given the owner of `old` if the process is that owner, or is privileged.
    pub fn in_a_sticky_folder(path: &Path, old: &Metadata, new: &Metadata) -> io::Result<()> {
        let folder = folder::of(path).metadata()?;
        if folder.mode() & STICKY == 0 || [old.uid(), folder.uid()].contains(&new.uid()) {
            return Ok(());
        }
        let cause = "its folder is sticky, so only the file's owner may replace it";
        Err(explaining(cause, Errno::PERM.into()))
    }
}

#[cfg(not(unix))]
mod elsewhere {
    use std::fs::OpenOptions;
    use std::io;
    use std::path::Path;

    pub fn to_opening(_: &Path) -> io::Result<()> {
        Ok(())
    }

    pub fn to_writing(path: &Path) -> io::Result<()> {
        OpenOptions::new().write(true).open(path).map(drop)
    }

    pub fn to_renaming(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
