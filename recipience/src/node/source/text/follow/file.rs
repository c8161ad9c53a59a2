//! One open file, and how far its lines have been read.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::Path;
use std::time::Instant;

use super::mark::{HEAD, Mark, TAIL, append_bytes_at, bytes_at, digest, head_of, tail_of};
use crate::node::source::bytes::CHUNK;
use crate::node::source::text::encoding::Transcoder;
use crate::node::source::text::splitter::{Rules, Splitter};

pub(super) enum Finding {
    /// With the mark after it.
    Line(String, Mark),
    BadLine(io::Error),
    Skipped(u64),
}

pub(super) struct Followed {
    pub file: File,
    /// Its end, at the last look. Nothing beyond that is read.
    pub seen: Mark,
    /// Its first bytes up to there. Empty if it had changed before it was opened.
    pub head: Vec<u8>,
    pub grew_at: Instant,
    /// Its bytes have been replaced, so it has no more to give.
    pub is_spent: bool,
    /// It is whole, so whatever is added to it is not the log's.
    pub is_a_copy: bool,
    /// Its encoding cannot be read, which has been reported.
    is_refused: bool,
    /// The end of its last line.
    pub given: Mark,
    read_to: u64,
    /// The last bytes that were read.
    recent: Vec<u8>,
    splitter: Option<Splitter>,
}

pub(super) fn open(path: &Path) -> io::Result<(File, Metadata)> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    {
        use rustix::fs::OFlags;
        let neither_waits_nor_adopts = (OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32;
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, neither_waits_nor_adopts);
    }
    let file = options.read(true).open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    } else if !metadata.is_file() {
        let problem = "only a regular file can be followed; read this with `source::lines`";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
    }
    Ok((file, metadata))
}

/// Where the line begins that was not yet whole when the file had this length.
pub(super) fn start_of_last_line(file: &File, len: u64, rules: &Rules) -> io::Result<u64> {
    let encoding = Transcoder::after(&head_of(file, len)?);
    let mut end = len - len % encoding.unit_len() as u64;
    while end > 0 {
        let start = end.saturating_sub(CHUNK as u64);
        let bytes = bytes_at(file, start, end - start)?;
        let ends_line = |unit: &[u8]| {
            encoding.is(unit, b'\n') || (rules.cr_ends_line && encoding.is(unit, b'\r'))
        };
        if let Some(last) = bytes.chunks_exact(encoding.unit_len()).rposition(ends_line) {
            return Ok(start + ((last + 1) * encoding.unit_len()) as u64);
        }
        end = start;
    }
    Ok(0)
}

impl Followed {
    pub fn new(file: File, from: Mark) -> Self {
        Self {
            file,
            seen: from,
            head: Vec::new(),
            grew_at: Instant::now(),
            is_spent: false,
            is_a_copy: false,
            is_refused: false,
            given: from,
            read_to: from.offset,
            recent: Vec::new(),
            splitter: None,
        }
    }

    /// Its end now, unless what was seen has been replaced.
    pub fn look(&self) -> io::Result<Option<(Mark, Vec<u8>)>> {
        let metadata = self.file.metadata()?;
        let head = head_of(&self.file, metadata.len())?;
        let end = Mark::with_head(&self.file, &metadata, metadata.len(), &head)?;
        // Last, so that a truncation in between cannot pass for growth.
        let is_intact = end.offset >= self.seen.offset && self.seen.fits(&self.file)?;
        Ok(is_intact.then_some((end, head)))
    }

    pub fn note(&mut self, (end, head): (Mark, Vec<u8>)) {
        if end.offset > self.seen.offset {
            self.grew_at = Instant::now();
        }
        (self.seen, self.head) = (end, head);
    }

    /// Goes on in a copy that was made before the file was truncated.
    pub fn move_to(&mut self, copy: File, end: Mark) -> io::Result<()> {
        self.note((end, head_of(&copy, end.offset)?));
        (self.file, self.given.identity, self.is_a_copy) = (copy, end.identity, true);
        Ok(())
    }

    pub fn is_removed(&self) -> bool {
        #[cfg(unix)]
        return self
            .file
            .metadata()
            .is_ok_and(|it| std::os::unix::fs::MetadataExt::nlink(&it) == 0);
        #[cfg(not(unix))]
        true
    }

    pub fn unread(&self) -> u64 {
        if self.is_refused { 0 } else { self.seen.offset.saturating_sub(self.read_to) }
    }

    /// For when the rest of that line is lost.
    pub fn drop_partial_line(&mut self) {
        self.splitter = None;
    }

    pub fn ends_in_mid_line(&self) -> bool {
        self.splitter.as_ref().is_some_and(Splitter::is_in_mid_line)
    }

    /// Reads one chunk. It finds nothing if the file has been replaced, which the next look shows.
    pub fn read(&mut self, rules: &Rules, found: impl FnMut(Finding)) -> io::Result<()> {
        let mut bytes = match self.splitter {
            Some(_) => self.recent[self.recent.len().saturating_sub(2 * TAIL)..].to_vec(),
            None => tail_of(&self.file, self.read_to)?,
        };
        let mut old = bytes.len();
        append_bytes_at(&self.file, self.read_to, self.unread().min(CHUNK as u64), &mut bytes)?;
        if !self.seen.fits(&self.file)? {
            return Ok(());
        }
        let end = self.read_to + (bytes.len() - old) as u64;
        // A writer that does not append goes on at its old offset after a truncation, behind a hole.
        if self.splitter.is_none() && self.head.starts_with(&[0; 4]) {
            old += bytes[old..].iter().take_while(|&&byte| byte == 0).count();
        }
        if old < bytes.len() {
            let start = end - (bytes.len() - old) as u64;
            let resumed = || Splitter::resume(rules.clone(), &self.head, start, &bytes[..old]);
            self.splitter.get_or_insert_with(resumed).push(&bytes[old..]);
        }
        (self.read_to, self.recent) = (end, bytes);
        self.split(found);
        Ok(())
    }

    /// Takes what follows the last line ending for a line. Later bytes begin a new one.
    pub fn finish(&mut self, found: impl FnMut(Finding)) {
        self.splitter.iter_mut().for_each(Splitter::end);
        self.split(found);
        self.splitter = None;
        self.given = self.mark_after(self.read_to);
    }

    fn split(&mut self, mut found: impl FnMut(Finding)) {
        let Some(mut splitter) = self.splitter.take() else { return };
        if let Err(error) = splitter.check_encoding() {
            self.is_refused = true;
            return found(Finding::BadLine(error));
        }
        let skipped = splitter.lines_skipped();
        while let Some(line) = splitter.next_line().transpose() {
            match line {
                Ok(text) => {
                    self.given = self.mark_after(splitter.offset());
                    found(Finding::Line(text, self.given));
                }
                Err(error) => found(Finding::BadLine(error)),
            }
        }
        if splitter.lines_skipped() > skipped {
            found(Finding::Skipped(splitter.lines_skipped() - skipped));
        }
        self.splitter = Some(splitter);
    }

    /// For an offset among the last bytes that were read.
    #[inline]
    fn mark_after(&self, offset: u64) -> Mark {
        if offset == self.given.offset {
            return self.given;
        }
        let end = self.recent.len().saturating_sub((self.read_to - offset) as usize);
        let tail = digest(&self.recent[end.saturating_sub(TAIL)..end]);
        let head = match self.head.get(..offset.min(HEAD as u64) as usize) {
            Some(head) if self.given.offset < HEAD as u64 => digest(head),
            _ => self.given.head,
        };
        Mark { offset, head, tail, ..self.seen }
    }
}
