//! I/O errors that name their file, or the step that failed.

use std::path::Path;
use std::{error, fmt, io};

use crate::base::text::OneLine;

#[derive(Debug)]
struct Explained {
    context: String,
    cause: io::Error,
}

pub(crate) fn naming(path: &Path, cause: io::Error) -> io::Error {
    explaining(shown(path), cause)
}

/// Keeps the error's kind, and the error itself as the source, for its `raw_os_error`.
pub(crate) fn explaining(context: impl Into<String>, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), Explained { context: context.into(), cause })
}

pub(crate) fn shown(path: &Path) -> String {
    OneLine(&path.to_string_lossy()).to_string()
}

impl fmt::Display for Explained {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.context, self.cause)
    }
}

impl error::Error for Explained {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        Some(&self.cause)
    }
}
