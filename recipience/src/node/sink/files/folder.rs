//! The folder that holds a sink's file.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::base::path_error::{explaining, shown};

pub(super) fn of(file: &Path) -> &Path {
    Some(file.parent().unwrap_or(file)).filter(|it| *it != Path::new("")).unwrap_or(Path::new("."))
}

pub(super) fn refusing_a_file(file: &Path, cause: io::Error) -> io::Error {
    explaining(format!("cannot create a file in the folder {}", shown(of(file))), cause)
}

/// Makes the file's name outlast a power cut, where that can be done: it takes Unix, the right to
/// list the folder, and a file system that syncs folders.
pub(super) fn sync_around(file: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    if cfg!(not(unix)) {
        return Ok(());
    }
    match File::open(of(file)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
            Ok(())
        }
        synced => synced.map_err(|error| {
            explaining("it is written, but its folder could not be synced", error)
        }),
    }
}
