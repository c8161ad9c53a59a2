//! A place in a file, with enough to know that file again.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::time::{SystemTime, UNIX_EPOCH};

/// A file is known by so many of its first bytes, and by so many before the place.
pub(super) const HEAD: usize = 1024;
pub(super) const TAIL: usize = 64;

/// Nanoseconds since 1970, or 0 where the system does not say.
pub(super) type Time = u64;

fn time(time: io::Result<SystemTime>) -> Time {
    let since = time.ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    since.map_or(0, |since| since.as_nanos() as u64)
}

pub(super) fn modified(metadata: &Metadata) -> Time {
    time(metadata.modified())
}

/// Without the device, whose number may change at each mount.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub inode: u64,
    /// It tells a file from an earlier one with the same inode.
    pub born: Time,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(metadata);
        #[cfg(not(unix))]
        let inode = 0;
        Self { inode, born: time(metadata.created()) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mark {
    pub identity: Identity,
    /// Of the file, when it was last looked at.
    pub modified: Time,
    pub offset: u64,
    /// The digests of the first bytes up to `offset`, and of the last.
    pub head: u64,
    pub tail: u64,
}

impl Mark {
    pub fn start_of(metadata: &Metadata) -> Self {
        let (identity, nothing) = (Identity::of(metadata), digest(&[]));
        Self { identity, modified: modified(metadata), offset: 0, head: nothing, tail: nothing }
    }

    pub fn at(file: &File, metadata: &Metadata, offset: u64) -> io::Result<Self> {
        Self::with_head(file, metadata, offset, &head_of(file, offset)?)
    }

    /// For whoever has read the head already.
    pub fn with_head(
        file: &File,
        metadata: &Metadata,
        offset: u64,
        head: &[u8],
    ) -> io::Result<Self> {
        let (head, tail) = (digest(head), digest(&tail_of(file, offset)?));
        Ok(Self { offset, head, tail, ..Self::start_of(metadata) })
    }

    /// Whether the file has the same bytes, whatever its identity.
    pub fn fits(&self, file: &File) -> io::Result<bool> {
        let (head, tail) = (head_of(file, self.offset)?, tail_of(file, self.offset)?);
        Ok((digest(&head), digest(&tail)) == (self.head, self.tail))
    }
}

pub(super) fn head_of(file: &File, offset: u64) -> io::Result<Vec<u8>> {
    bytes_at(file, 0, offset.min(HEAD as u64))
}

pub(super) fn tail_of(file: &File, offset: u64) -> io::Result<Vec<u8>> {
    let start = offset.saturating_sub(TAIL as u64);
    bytes_at(file, start, offset - start)
}

/// Fewer if the file ends first.
pub(super) fn bytes_at(file: &File, start: u64, len: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    append_bytes_at(file, start, len, &mut bytes)?;
    Ok(bytes)
}

pub(super) fn append_bytes_at(
    mut file: &File,
    start: u64,
    len: u64,
    bytes: &mut Vec<u8>,
) -> io::Result<()> {
    if len > 0 {
        let before = bytes.len();
        bytes.resize(before + len as usize, 0);
        file.seek(SeekFrom::Start(start))?;
        let mut filled = before;
        while filled < bytes.len() {
            match file.read(&mut bytes[filled..]) {
                Ok(0) => bytes.truncate(filled),
                Ok(read) => filled += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
    Ok(())
}

/// Stored positions hold these, so it must never change. It tells accidents apart, and not attacks.
#[inline]
pub(super) fn digest(bytes: &[u8]) -> u64 {
    let mix = |state: u64, word: [u8; 8]| {
        (state ^ u64::from_le_bytes(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    let (words, mut last) = (bytes.chunks_exact(8), [0; 8]);
    last[..words.remainder().len()].copy_from_slice(words.remainder());
    let words = words.map(|word| word.try_into().expect("it has eight bytes"));
    words.chain([last]).fold(bytes.len() as u64, mix)
}
