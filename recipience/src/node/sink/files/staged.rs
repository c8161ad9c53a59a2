//! A new file beside the one that it is to replace. Dropping it removes it.

use std::fs::{self, File, Metadata, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{folder, obstacles};
use crate::base::path_error::explaining;

pub(super) struct Staged {
    file: File,
    /// It drops after the file, since Windows may not remove one that is open.
    name: Temporary,
    destination: PathBuf,
}

/// `None` once it is renamed. The `tempfile` crate would make the path absolute, which may be out of reach.
struct Temporary(Option<PathBuf>);

impl Drop for Temporary {
    fn drop(&mut self) {
        let _nobody_to_tell = self.0.as_ref().map(fs::remove_file);
    }
}

/// It tells whose a leftover is, by FNV-1a of a name that may itself be as long as a name can be.
fn prefix_for(destination: &Path) -> String {
    let name = destination.file_name().unwrap_or_default().as_encoded_bytes();
    let add = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!(".recipience-{:016x}-", name.iter().fold(0xcbf2_9ce4_8422_2325, add))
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
        let random = RandomState::new().hash_one(());
        let name = format!("{}{random:016x}.tmp", prefix_for(&destination));
        let path = folder::of(&destination).join(name);
        let file =
            options.open(&path).map_err(|error| folder::refusing_a_file(&destination, error))?;
        let staged = Self { file, name: Temporary(Some(path)), destination };
        replaced.map_or(Ok(()), |old| staged.take_after(&old))?;
        Ok(staged)
    }

    /// Those of killed processes. It does what it can, since they are in nobody's way.
    pub fn remove_leftovers(destination: &Path) {
        let prefix = prefix_for(destination);
        for entry in fs::read_dir(folder::of(destination)).into_iter().flatten().flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes()) {
                drop(Temporary(Some(entry.path())));
            }
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    /// The slow part of replacing, which nobody can see yet.
    pub fn finish(&self) -> io::Result<()> {
        // Its permissions may have changed while the flow ran.
        replaceable(&self.destination)?.map_or(Ok(()), |old| self.take_after(&old))?;
        // Without this, a power cut could keep the rename and lose the data.
        self.file.sync_all()
    }

    /// Gives the path that it now has.
    pub fn rename(mut self) -> io::Result<PathBuf> {
        (self.name.0.iter().try_for_each(|name| fs::rename(name, &self.destination)))
            .map_err(|error| explaining("cannot put the new file in its place", error))?;
        self.name.0 = None;
        Ok(self.destination)
    }

    #[cfg(unix)]
    fn take_after(&self, old: &Metadata) -> io::Result<()> {
        let new = &self.file;
        super::access::copy(&self.destination, old, new)?;
        obstacles::in_a_sticky_folder(&self.destination, old, &new.metadata()?)
    }

    #[cfg(not(unix))]
    fn take_after(&self, old: &Metadata) -> io::Result<()> {
        self.file.set_permissions(old.permissions())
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
