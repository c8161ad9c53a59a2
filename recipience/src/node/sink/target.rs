//! The file that `sink::file` writes to. Everything here blocks.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use tempfile::NamedTempFile;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Target {
    /// A new file beside its destination. Dropping it removes it.
    Staged { file: NamedTempFile, destination: PathBuf },
    /// A device, a FIFO or an open descriptor, which cannot be replaced. It is opened at the first
    /// write, because opening a FIFO waits for its reader.
    Direct { file: Option<File>, path: PathBuf },
}

impl Target {
    pub fn prepare(path: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let is_replaceable = existing.as_ref().is_none_or(Metadata::is_file);
        match follow_links(path)?.filter(|_| is_replaceable) {
            Some(destination) => {
                Ok(Self::Staged { file: stage(&destination, existing)?, destination })
            }
            None => Ok(Self::Direct { file: None, path: path.to_owned() }),
        }
    }

    /// Whether a write may wait for ever.
    pub fn may_hang(&self) -> bool {
        matches!(self, Self::Direct { .. })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Staged { file, .. } => file.as_file_mut().write_all(bytes),
            Self::Direct { file: Some(file), .. } => file.write_all(bytes),
            Self::Direct { file, path } => file
                .insert(OpenOptions::new().write(true).append(is_file(path)).open(&path)?)
                .write_all(bytes),
        }
    }

    /// `is_wanted` is asked after the slow part, so that an abort meanwhile leaves the old file.
    pub fn commit(mut self, is_wanted: impl FnOnce() -> bool) -> io::Result<()> {
        self.write(&[])?;
        if let Self::Staged { file, destination } = self {
            // Without this, a power cut could keep the rename and lose the data.
            file.as_file().sync_all()?;
            if is_wanted() {
                file.persist(destination)?;
            }
        }
        Ok(())
    }
}

fn is_file(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.is_file())
}

/// Where the path leads, even if nothing is there yet. `None` if it names an open descriptor, as
/// `/dev/stdout` does: replacing the file behind one would cut off whoever opened it.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let folder = fs::canonicalize(path.parent().unwrap_or(&path))?;
        if folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
        {
            return Ok(None);
        }
        if !path.is_symlink() {
            return Ok(Some(path));
        }
        path = folder.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn stage(destination: &Path, replaced: Option<Metadata>) -> io::Result<NamedTempFile> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if replaced.is_some() {
        // Nobody else may open it before it has the permissions of the file that it replaces.
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let file = tempfile::Builder::new()
        .prefix(".recipience-")
        .suffix(".tmp")
        .make_in(destination.parent().unwrap_or(destination), |path| options.open(path))?;
    if let Some(replaced) = replaced {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only a privileged process may give a file away; any other may still keep the group.
            let _ = fchown(file.as_file(), Some(replaced.uid()), Some(replaced.gid()))
                .or_else(|_| fchown(file.as_file(), None, Some(replaced.gid())));
        }
        file.as_file().set_permissions(replaced.permissions())?;
    }
    Ok(file)
}
