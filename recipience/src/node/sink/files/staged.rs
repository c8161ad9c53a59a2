//! A new file beside the one that it is to replace. Dropping it removes it.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{folder, obstacles};
use crate::base::path_error::explaining;

pub(super) struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Staged {
    pub fn beside(destination: PathBuf) -> io::Result<Self> {
        let replaced = replaceable(&destination)?;
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        if replaced.is_some() {
            // Nobody else may open it before it has the permissions of the file that it replaces.
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, super::access::PRIVATE);
        }
        let file = tempfile::Builder::new()
            .prefix(".recipience-")
            .suffix(".tmp")
            .make_in(folder::of(&destination), |path| options.open(path))
            .map_err(|error| folder::refusing_a_file(&destination, error))?;
        let staged = Self { file, destination };
        replaced.map_or(Ok(()), |old| staged.take_after(&old))?;
        Ok(staged)
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.as_file_mut().write_all(bytes)
    }

    /// The slow part of replacing, which nobody can see yet.
    pub fn finish(&self) -> io::Result<()> {
        // Its permissions may have changed while the flow ran.
        replaceable(&self.destination)?.map_or(Ok(()), |old| self.take_after(&old))?;
        // Without this, a power cut could keep the rename and lose the data.
        self.file.as_file().sync_all()
    }

    /// Gives the path that it now has.
    pub fn rename(self) -> io::Result<PathBuf> {
        match self.file.persist(&self.destination) {
            Ok(_) => Ok(self.destination),
            Err(refusal) => Err(explaining("cannot put the new file in its place", refusal.error)),
        }
    }

    #[cfg(unix)]
    fn take_after(&self, old: &Metadata) -> io::Result<()> {
        let new = self.file.as_file();
        super::access::copy(&self.destination, old, new)?;
        obstacles::in_a_sticky_folder(&self.destination, old, &new.metadata()?)
    }

    #[cfg(not(unix))]
    fn take_after(&self, old: &Metadata) -> io::Result<()> {
        self.file.as_file().set_permissions(old.permissions())
    }
}

/// The file that is there, if any. A rename asks only for the right to write its folder.
fn replaceable(path: &Path) -> io::Result<Option<Metadata>> {
    let existing = match fs::symlink_metadata(path) {
        Ok(metadata) => Some(metadata).filter(Metadata::is_file),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    obstacles::to_renaming(path)?;
    if existing.is_some() {
        obstacles::to_writing(path)?;
    }
    Ok(existing)
}
