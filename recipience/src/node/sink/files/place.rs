//! What a sink's path leads to.

use std::path::{self, Path, PathBuf};
use std::{fs, io};

use super::direct::Direct;
use super::folder;
use crate::base::path_error::explaining;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Place {
    /// A regular file, or none yet. The path is absolute and no symlink.
    File(PathBuf),
    /// A device, a FIFO or an open descriptor, which cannot be replaced.
    Direct(Direct),
}

impl Place {
    pub fn of(given: &Path) -> io::Result<Self> {
        let mut path = path::absolute(given)?;
        refuse_a_folders_name(given)?;
        let existing = match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => return Err(is_a_folder()),
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        for _ in 0..MAX_LINKS {
            let folder = fs::canonicalize(folder::of(&path))
                .map_err(|error| folder::refusing_a_file(&path, error))?;
            // Replacing the file behind a descriptor would cut off whoever opened it.
            #[cfg(unix)]
            if super::descriptor::are_listed_in(&folder) {
                return Direct::descriptor(&folder, path).map(Self::Direct);
            }
            if !path.is_symlink() {
                return match existing {
                    Some(found) if !found.is_file() => Direct::special(path).map(Self::Direct),
                    _ => Ok(Self::File(path)),
                };
            }
            path = folder.join(fs::read_link(&path)?);
            refuse_a_folders_name(&path)?;
        }
        Err(io::Error::other("too many levels of symbolic links"))
    }
}

/// `Path` overlooks a last `/` or `/.`, and the system does not.
fn refuse_a_folders_name(path: &Path) -> io::Result<()> {
    let text = path.as_os_str().as_encoded_bytes();
    if path.file_name().is_some_and(|name| text.ends_with(name.as_encoded_bytes())) {
        return Ok(());
    }
    Err(explaining("a path with a trailing slash or dot names a folder", is_a_folder()))
}

#[cfg(unix)]
fn is_a_folder() -> io::Error {
    rustix::io::Errno::ISDIR.into()
}

#[cfg(not(unix))]
fn is_a_folder() -> io::Error {
    io::ErrorKind::IsADirectory.into()
}
