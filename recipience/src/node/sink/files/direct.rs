//! A file, a device or a descriptor that is written where it is.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

#[cfg(unix)]
use super::descriptor;
use super::gathered::Gathered;
use super::{folder, obstacles};
use crate::base::special_file;

pub(super) struct Direct {
    /// A FIFO or a device is opened at the first write, because that may wait for a reader.
    file: Option<File>,
    path: PathBuf,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Existing,
    Created,
    /// A regular file whose offset is shared with whoever opened it.
    #[cfg_attr(not(unix), allow(dead_code))]
    Shared,
    Special,
}

impl Direct {
    /// For a regular file, which it creates if need be.
    pub fn appending(path: PathBuf) -> io::Result<Self> {
        let kind = if path.exists() { Kind::Existing } else { Kind::Created };
        match special_file::options().append(true).create(true).open(&path) {
            Ok(file) => Ok(Self { file: Some(file), path, kind }),
            Err(error) if kind == Kind::Created => Err(folder::refusing_a_file(&path, error)),
            Err(error) => Err(error),
        }
    }

    pub fn special(path: PathBuf) -> io::Result<Self> {
        obstacles::to_opening(&path)?;
        Ok(Self { file: None, path, kind: Kind::Special })
    }

    #[cfg(unix)]
    pub fn descriptor(folder: &Path, path: PathBuf) -> io::Result<Self> {
        let is_regular = path.metadata()?.is_file();
        match descriptor::duplicate(folder, &path) {
            None if is_regular => Self::appending(path),
            None => Self::special(path),
            file => {
                Ok(Self { file, path, kind: if is_regular { Kind::Shared } else { Kind::Special } })
            }
        }
    }

    /// Whether a write may wait for ever.
    pub fn may_hang(&self) -> bool {
        self.kind == Kind::Special
    }

    /// Whether the path now names another file, or none. If it cannot be looked up, it may not have changed.
    pub fn has_left(&self, path: &Path) -> bool {
        match (path.metadata(), self.file.as_ref().map(File::metadata)) {
            (Ok(named), Some(Ok(open))) => identity(&named) != identity(&open),
            (Err(error), _) => error.kind() == ErrorKind::NotFound,
            _ => false,
        }
    }

    pub fn is_removed(&self) -> bool {
        #[cfg(unix)]
        if let Some(Ok(open)) = self.file.as_ref().map(File::metadata) {
            return std::os::unix::fs::MetadataExt::nlink(&open) == 0;
        }
        true
    }

    /// `false` also for a file that cannot be read.
    pub fn ends_in_mid_line(&self) -> bool {
        let last_byte = || {
            let (mut file, mut last) = (special_file::open(&self.path)?, [0]);
            file.seek(SeekFrom::Start(
                file.metadata()?.len().checked_sub(1).ok_or(ErrorKind::UnexpectedEof)?,
            ))?;
            file.read_exact(&mut last).map(|()| last[0])
        };
        self.kind != Kind::Special && last_byte().is_ok_and(|byte| byte != b'\n')
    }

    /// A pipe mixes a long write with those of other writers, where a file does not.
    pub fn write_items(&mut self, items: &Gathered) -> io::Result<()> {
        match self.kind {
            Kind::Special => items.pieces().try_for_each(|piece| self.write(piece)),
            _ => self.write(items.bytes()),
        }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            unopened => unopened.insert(special_file::options().write(true).open(&self.path)?),
        };
        if self.kind == Kind::Shared {
            file.seek(SeekFrom::End(0))?;
        }
        while !bytes.is_empty() {
            match file.write(bytes) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(length) => bytes = &bytes[length..],
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                #[cfg(unix)]
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    // A duplicate shares its original's flags, which are not ours to change.
                    special_file::wait_until(special_file::Readiness::OUT, file)?;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// A FIFO's reader waits for a writer, even for one with nothing to say.
    pub fn reach_reader(&mut self) -> io::Result<()> {
        self.write(&[])
    }

    pub fn close(mut self) -> io::Result<()> {
        self.reach_reader()?;
        self.sync()
    }

    pub fn sync(&mut self) -> io::Result<()> {
        match self.file.iter().filter(|_| self.kind != Kind::Special).try_for_each(File::sync_data)
        {
            // It is on no disk, as in `/proc`.
            Err(e) if matches!(e.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {}
            synced => synced?,
        }
        if self.kind == Kind::Created {
            folder::sync_around(&self.path)?;
            self.kind = Kind::Existing;
        }
        Ok(())
    }
}

#[cfg(unix)]
fn identity(file: &std::fs::Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;

    (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn identity(file: &std::fs::Metadata) -> impl PartialEq + use<> {
    file.created().ok()
}

/// A sink that ends badly before its first write must free a FIFO's reader too, but not wait for one.
#[cfg(unix)]
impl Drop for Direct {
    fn drop(&mut self) {
        use rustix::fs::{Mode, OFlags};

        if self.file.is_none() && self.path.metadata().is_ok_and(|it| special_file::is_fifo(&it)) {
            let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
            let _no_reader = rustix::fs::open(&self.path, flags, Mode::empty());
        }
    }
}
