//! I/O errors that name their file.

use std::path::{Path, PathBuf};
use std::{error, fmt, io};

use crate::base::text::OneLine;

#[derive(Debug)]
struct PathError {
    path: PathBuf,
    cause: io::Error,
}

/// Keeps the error's kind.
pub(crate) fn naming(path: &Path, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), PathError { path: path.to_owned(), cause })
}

impl fmt::Display for PathError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", OneLine(&self.path.to_string_lossy()), self.cause)
    }
}

impl error::Error for PathError {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.cause.source()
    }
}
