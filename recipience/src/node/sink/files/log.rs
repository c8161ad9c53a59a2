//! The file that an appending sink writes to, which a rotation may change.

use std::io;
use std::path::{Path, PathBuf};

use super::direct::Direct;
use super::gathered::Gathered;
use super::place::{self, Place};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Bytes,
    Lines,
}

pub(super) struct Log {
    pub target: Direct,
    /// For a regular file: the path as it was given, which may come to name another.
    name: Option<PathBuf>,
    content: Content,
    is_unwritten: bool,
}

impl Log {
    pub fn open(path: &Path, content: Content) -> io::Result<Self> {
        let (target, name) = match Place::of(path)? {
            Place::File(file) => (Direct::appending(file)?, Some(place::anchored(path)?)),
            Place::Direct(direct) => (direct, None),
        };
        Ok(Self { target, name, content, is_unwritten: true })
    }

    pub fn write(&mut self, items: &Gathered) -> io::Result<()> {
        self.follow_its_name()?;
        let is_first = std::mem::take(&mut self.is_unwritten);
        if is_first && self.content == Content::Lines && self.target.ends_in_mid_line() {
            self.target.write(b"\n")?;
        }
        self.target.write_items(items)
    }

    fn follow_its_name(&mut self) -> io::Result<()> {
        let Some(name) = self.name.as_ref().filter(|name| self.target.has_left(name)) else {
            return Ok(());
        };
        match Self::open(name, self.content) {
            // The flow would wait for a write to a FIFO, since it takes this one for a file's.
            Ok(next) if next.target.may_hang() => {
                Err(io::Error::other("it is no longer a regular file"))
            }
            // Later syncs are of the new file, and vouch for what went to this one too.
            Ok(next) => std::mem::replace(self, next).target.sync(),
            // Whoever rotates it may be the only one who can create the next, and is about to.
            Err(_) if !self.target.is_removed() => Ok(()),
            Err(error) => Err(error),
        }
    }
}
