//! Where the three files are.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub struct Folder {
    pub path: PathBuf,
}

impl Folder {
    pub fn prepare(path: PathBuf) -> Result<Self, String> {
        fs::read_dir(&path).map_err(|error| naming(&path, error))?;
        let folder = Self { path };
        for file in [folder.archive(), folder.rejects()] {
            end_torn_line(&file).map_err(|error| naming(&file, error))?;
        }
        Ok(folder)
    }

    pub fn database(&self) -> PathBuf {
        self.path.join("messages.db")
    }

    pub fn archive(&self) -> PathBuf {
        self.path.join("messages.jsonl")
    }

    pub fn rejects(&self) -> PathBuf {
        self.path.join("rejects.jsonl")
    }
}

pub fn naming(path: &Path, error: impl std::error::Error) -> String {
    format!("{}: {error}", path.display())
}

/// A crash may leave half a line. Its message comes again, and must not be joined to it.
fn end_torn_line(path: &Path) -> io::Result<()> {
    let mut file = match OpenOptions::new().read(true).append(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        opened => opened?,
    };
    let mut last = *b"\n";
    if file.metadata()?.len() > 0 {
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last)?;
    }
    if last == *b"\n" { Ok(()) } else { file.write_all(b"\n") }
}
