//! What a sink's path leads to.

use std::path::{self, Path, PathBuf};
use std::{env, fs, io};

use super::direct::Direct;
use super::folder;
use crate::base::path_error::explaining;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Place {
    /// A regular file, or none yet. The path is [`anchored`] and no symlink.
    File(PathBuf),
    /// A device, a FIFO or an open descriptor, which cannot be replaced.
    Direct(Direct),
}

impl Place {
    pub fn of(given: &Path) -> io::Result<Self> {
        let mut path = anchored(given)?;
        refuse_a_folders_name(given)?;
        let existing = match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => return Err(is_a_folder()),
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        for _ in 0..MAX_LINKS {
            let folder = resolved(folder::of(&path))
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

/// Absolute, so that it outlasts a change of the working folder. But it stays relative if that folder
/// cannot be reached from the root, as when it lies below another user's.
pub(super) fn anchored(path: &Path) -> io::Result<PathBuf> {
    let is_reachable = path.is_absolute() || env::current_dir().and_then(fs::metadata).is_ok();
    path::absolute(path).map(|absolute| if is_reachable { absolute } else { path.to_owned() })
}

/// Canonical, if it can be reached from the root.
fn resolved(folder: &Path) -> io::Result<PathBuf> {
    fs::metadata(folder)?;
    Ok(fs::canonicalize(folder).ok().filter(|it| it.exists()).unwrap_or_else(|| folder.to_owned()))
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
