//! Finds what became of a log's earlier files.

use std::cmp::Ordering;
use std::fs::{self, File, Metadata};
use std::path::{Path, PathBuf};

use super::file::{Followed, open};
use super::mark::{HEAD, Identity, Mark, Time, bytes_at, digest, head_of, modified};
use super::names::{has_stamp_after, has_stamp_within, is_in_series, rank, uncompressed};

/// From the end of a copy to the truncation, which waits for the copy to be synced.
const LONGEST_TRUNCATION: Time = 60_000_000_000;

/// The files beside a path, and beside its target if it is a link.
pub(super) struct Folder {
    /// The path's own, and its target's.
    log_names: [String; 2],
    entries: Vec<Entry>,
}

pub(super) struct Entry {
    pub path: PathBuf,
    name: String,
    metadata: Metadata,
}

/// What came after a file, other than the file that is at the path now.
#[derive(Default)]
pub(super) struct Later<'a> {
    /// Oldest first.
    pub plain: Vec<&'a Entry>,
    pub compressed: Vec<&'a Entry>,
}

#[derive(PartialEq)]
pub(super) enum Gzipped {
    /// Nothing followed the mark.
    AtTheMark,
    Longer,
    Unknown,
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A file that was restored from elsewhere is born after its last change.
fn began(metadata: &Metadata) -> Time {
    let born = Some(Identity::of(metadata).born).filter(|&born| born > 0);
    born.unwrap_or(Time::MAX).min(modified(metadata))
}

impl Entry {
    pub fn identity(&self) -> Identity {
        Identity::of(&self.metadata)
    }

    /// A gzip file ends in the length of its content, modulo 4 GiB.
    fn gunzipped_len(&self) -> Option<u32> {
        let (file, metadata) = self.name.ends_with(".gz").then(|| open(&self.path).ok())??;
        let end = bytes_at(&file, metadata.len().checked_sub(4)?, 4).ok()?;
        Some(u32::from_le_bytes(end.try_into().ok()?))
    }

    fn age(&self) -> impl Ord {
        (began(&self.metadata), modified(&self.metadata), rank(&self.name))
    }
}

impl Folder {
    /// A folder that cannot be listed counts as empty.
    pub fn beside(log: &Path) -> Self {
        Self::with(log, |_, _| true)
    }

    /// Only the files that may be copies, which saves a look at every other.
    pub fn of_copies(log: &Path) -> Self {
        Self::with(log, |name, log| has_stamp_after(name, log) || has_stamp_within(name, log))
    }

    fn with(log: &Path, is_wanted: fn(&str, &str) -> bool) -> Self {
        let target = fs::canonicalize(log).unwrap_or_else(|_| log.to_owned());
        let log_names = [name_of(log), name_of(&target)];
        let real = |path: &Path| fs::canonicalize(path.parent()?).ok();
        let mut folders = Vec::from_iter([real(log), real(&target)].into_iter().flatten());
        folders.dedup();
        let entries =
            folders.iter().flat_map(fs::read_dir).flatten().flatten().filter_map(|entry| {
                let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
                log_names.iter().find(|log| is_wanted(&name, log))?;
                Some(Entry {
                    metadata: entry.metadata().ok().filter(Metadata::is_file)?,
                    path,
                    name,
                })
            });
        Self { entries: entries.collect(), log_names }
    }

    fn entry(&self, identity: Identity) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.identity() == identity)
    }

    fn is_rotated(&self, name: &str) -> bool {
        self.log_names.iter().any(|log| has_stamp_after(name, log) || has_stamp_within(name, log))
    }

    /// The file that the mark was made in, under any name, or else a rotated copy of it. The mark that
    /// comes with it has its identity.
    pub fn find(&self, mark: &Mark) -> Option<(File, Mark)> {
        let may_be_a_copy = |entry: &&Entry| {
            mark.offset >= HEAD as u64
                && self.is_rotated(&entry.name)
                && modified(&entry.metadata) >= mark.modified
        };
        let copies = self.entries.iter().filter(may_be_a_copy);
        self.entry(mark.identity).into_iter().chain(copies).find_map(|entry| {
            let (file, metadata) = open(&entry.path).ok()?;
            let identity = Some(Identity::of(&metadata)).filter(|&it| it == entry.identity())?;
            mark.fits(&file).ok()?.then_some((file, Mark { identity, ..*mark }))
        })
    }

    /// The mark's file, if it is the first that was compressed since.
    pub fn gzipped(&self, mark: &Mark) -> Gzipped {
        let may_be_it = |entry: &&Entry| {
            uncompressed(&entry.name).is_some_and(|name| self.is_rotated(name))
                && modified(&entry.metadata) >= mark.modified
        };
        let oldest = self.entries.iter().filter(may_be_it).min_by_key(|entry| {
            (modified(&entry.metadata), rank(uncompressed(&entry.name).unwrap_or_default()))
        });
        match oldest.and_then(Entry::gunzipped_len).map(|len| len.cmp(&(mark.offset as u32))) {
            Some(Ordering::Equal) => Gzipped::AtTheMark,
            Some(Ordering::Greater) => Gzipped::Longer,
            _ => Gzipped::Unknown,
        }
    }

    /// The files that may be copies of `old`, the likeliest first, each with its end.
    pub fn copies_of(&self, old: &Followed, held: &[Identity]) -> Vec<(File, Mark)> {
        let may_be_one = |entry: &&Entry| {
            !held.contains(&entry.identity())
                && !self.log_names.contains(&entry.name)
                && self.is_rotated(&entry.name)
                && entry.identity().born >= old.seen.identity.born
                && modified(&entry.metadata) >= old.seen.modified.saturating_sub(LONGEST_TRUNCATION)
        };
        let mut entries = Vec::from_iter(self.entries.iter().filter(may_be_one));
        entries.sort_by_cached_key(|entry| {
            (old.seen.modified.saturating_sub(modified(&entry.metadata)), entry.age())
        });
        let open_if_alike = |entry: &Entry| {
            let (copy, metadata) = open(&entry.path).ok()?;
            let head = head_of(&copy, metadata.len()).ok()?;
            let is_cut_short = metadata.len() < old.seen.offset
                && !head.is_empty()
                && (old.head.starts_with(&head) || digest(&head) == old.seen.head);
            let is_recent = modified(&metadata) >= old.seen.modified;
            let is_alike = is_cut_short || (is_recent && old.seen.fits(&copy).ok()?);
            let end = Mark::with_head(&copy, &metadata, metadata.len(), &head).ok()?;
            is_alike.then_some((copy, end))
        };
        entries.into_iter().filter_map(open_if_alike).collect()
    }

    /// The rotated files that are newer than the one of `old`, and older than `live`, which is at the
    /// path. `held` has the files that are known, with their last change.
    pub fn later_than(&self, old: &Mark, held: &[Mark], live: Option<&Metadata>) -> Later<'_> {
        let own = self.entry(old.identity).filter(|own| !self.log_names.contains(&own.name));
        let is_related = |name: &str| {
            self.log_names.iter().any(|log| has_stamp_after(name, log))
                || own.is_some_and(|own| is_in_series(name, &own.name, &self.log_names[1]))
        };
        let is_known = |entry: &Entry| {
            let mut known = held.iter().map(|mark| mark.identity).chain(live.map(Identity::of));
            known.any(|identity| identity == entry.identity())
        };
        // A truncated file is older than its copies.
        let newest =
            live.map(began).filter(|&live| own.is_some_and(|own| live > began(&own.metadata)));
        let is_between = |entry: &Entry| match own {
            Some(own) => {
                entry.age() > own.age() && newest.is_none_or(|it| began(&entry.metadata) <= it)
            }
            None => modified(&entry.metadata) > old.modified,
        };
        let last_change = held.iter().map(|mark| mark.modified).fold(old.modified, Time::max);
        let mut later = Later::default();
        for entry in self.entries.iter().filter(|entry| !is_known(entry)) {
            match uncompressed(&entry.name) {
                Some(name) if is_related(name) && modified(&entry.metadata) > last_change => {
                    later.compressed.push(entry)
                }
                None if is_related(&entry.name) && is_between(entry) => later.plain.push(entry),
                _ => {}
            }
        }
        later.plain.sort_by_cached_key(|entry| entry.age());
        later.compressed.sort_by_key(|entry| modified(&entry.metadata));
        // A file that has gone was compressed, and some tools give that the present time.
        let kept_its_time = |entry: &Entry| {
            uncompressed(&entry.name).is_some() && modified(&entry.metadata) == old.modified
        };
        let is_being_compressed = |entry: &&Entry| {
            self.entries.iter().any(|plain| Some(&*plain.name) == uncompressed(&entry.name))
        };
        later.compressed.retain(|entry| !is_being_compressed(entry));
        if own.is_none() && !later.compressed.is_empty() && !self.entries.iter().any(kept_its_time)
        {
            later.compressed.remove(0);
        }
        later.compressed.retain(|entry| entry.gunzipped_len() != Some(0));
        later
    }
}
