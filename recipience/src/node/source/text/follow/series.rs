//! The files that have been at a path, from the one that is being read to the one that is there now.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::file::{Followed, open, start_of_last_line};
use super::folder::{Folder, Gzipped};
use super::mark::{HEAD, Identity, Mark};
use crate::base::path_error::shown;
use crate::node::source::text::splitter::Rules;

/// logrotate makes a new file before it gives that its owner.
const PATIENCE_WITH_A_NEW_FILE: Duration = Duration::from_secs(5);

pub(super) enum Part {
    File(Box<Followed>),
    /// What may be missing here.
    Gap(String),
}

pub(super) struct Series {
    pub path: PathBuf,
    /// Each file stays open until it has been read, so that removing it loses nothing.
    pub parts: VecDeque<Part>,
    /// It has been read, but its writer may not have let go.
    pub previous: Option<Box<Followed>>,
    /// The file that was at the path last, unless it is still there.
    replaced: Option<Mark>,
    /// The log was not being watched before the next look.
    was_away: bool,
    refused_since: Option<Instant>,
    /// The folder has been searched since the path was found empty.
    is_known_to_be_absent: bool,
}

impl Series {
    pub fn new(path: PathBuf) -> Self {
        let parts = VecDeque::new();
        Self {
            path,
            parts,
            previous: None,
            replaced: None,
            was_away: false,
            refused_since: None,
            is_known_to_be_absent: false,
        }
    }

    pub fn files(&self) -> impl DoubleEndedIterator<Item = &Followed> {
        let queued = self.parts.iter().filter_map(|part| match part {
            Part::File(file) => Some(&**file),
            Part::Gap(_) => None,
        });
        self.previous.as_deref().into_iter().chain(queued)
    }

    fn held(&self) -> Vec<Mark> {
        self.files().filter(|file| !file.is_spent).map(|file| file.seen).collect()
    }

    fn push(&mut self, file: File, from: Mark) {
        self.parts.push_back(Part::File(Box::new(Followed::new(file, from))));
    }

    /// For a file that had this length. If it has been replaced since, all of the new one is new.
    pub fn begin_at_end(&mut self, identity: Identity, len: u64, rules: &Rules) -> io::Result<()> {
        let opened = open(&self.path).ok();
        if let Some((file, metadata)) = opened.filter(|(_, it)| Identity::of(it) == identity) {
            let len = if metadata.len() < len { 0 } else { len };
            let from = Mark::at(&file, &metadata, start_of_last_line(&file, len, rules)?)?;
            self.push(file, from);
        }
        Ok(())
    }

    pub fn resume(&mut self, current: Mark, previous: Option<Mark>) -> io::Result<()> {
        self.was_away = true;
        let live = self.open_path()?.filter(|(_, it)| Identity::of(it) == current.identity);
        let mut folder = Folder::beside(&self.path);
        let mut found = live.map(|(file, _)| (file, current)).or_else(|| folder.find(&current));
        if found.is_none() {
            // A listing can miss a file that is being renamed.
            folder = Folder::beside(&self.path);
            found = folder.find(&current);
        }
        let earlier = previous.and_then(|previous| folder.find(&previous));
        self.previous = earlier.map(|(file, from)| Box::new(Followed::new(file, from)));
        let missing = |file: &str, Mark { offset, .. }| {
            Part::Gap(format!(
                "{file} has been removed, compressed or moved to another folder, so lines after its byte \
                 {offset} may be missing"
            ))
        };
        let has_grown = |previous: &Mark| folder.gzipped(previous) == Gzipped::Longer;
        if let Some(previous) =
            previous.filter(|it| self.previous.is_none() && found.is_some() && has_grown(it))
        {
            self.parts.push_back(missing("the file before that of the saved position", previous));
        }
        match found {
            Some((file, from)) => self.push(file, from),
            None => {
                self.replaced = Some(current);
                if folder.gzipped(&current) != Gzipped::AtTheMark {
                    self.parts.push_back(missing("the file of the saved position", current));
                }
            }
        }
        Ok(())
    }

    /// Finds out what has grown, and what has become of the path.
    pub fn look(&mut self) -> io::Result<()> {
        if let Some(previous) = self.previous.as_mut() {
            match previous.look()? {
                Some(end) => previous.note(end),
                None => self.previous = None,
            }
        }
        // Those in between are looked at when their turn comes.
        let last = self.parts.iter().rposition(|part| matches!(part, Part::File(_)));
        if let Some(last) = last {
            self.look_at(last)?;
        }
        if last > Some(0) {
            self.look_at(0)?;
        }
        self.was_away = false;
        self.look_at_the_path()
    }

    fn look_at(&mut self, index: usize) -> io::Result<()> {
        let Part::File(file) = &self.parts[index] else { return Ok(()) };
        if file.is_spent || file.is_a_copy {
            return Ok(());
        }
        let end = file.look()?;
        let is_last = !self.parts.range(index + 1..).any(|part| matches!(part, Part::File(_)));
        let copy = self.copy_before_truncation(file, end.as_ref().map(|(end, _)| end));
        let may_have_grown = self.was_away
            && end.is_none()
            && Folder::beside(&self.path).gzipped(&file.seen) != Gzipped::AtTheMark;
        let Part::File(file) = &mut self.parts[index] else { return Ok(()) };
        let (len, unread) = (file.seen.offset, file.unread());
        let gap = match (copy, end) {
            (None, Some(end)) => {
                file.note(end);
                return Ok(());
            }
            (Some((copy, end)), _) => {
                file.move_to(copy, end)?;
                if unread > 0 && file.unread() == 0 {
                    file.drop_partial_line();
                }
                (end.offset < len).then(|| format!(
                    "it was written to between being copied and being truncated, so lines after its \
                     byte {} may be missing; rotate it by renaming instead",
                    end.offset.max(file.given.offset)
                ))
            }
            (None, None) => {
                file.is_spent = true;
                if unread > 0 {
                    file.drop_partial_line();
                }
                (unread > 0 || may_have_grown).then(|| format!(
                    "it was truncated or overwritten and no copy is beside it, so lines after its byte \
                     {} may be missing",
                    file.given.offset
                ))
            }
        };
        self.replaced = self.replaced.or(Some(file.seen).filter(|_| is_last));
        gap.into_iter().for_each(|gap| self.parts.insert(index + 1, Part::Gap(gap)));
        Ok(())
    }

    /// `end` is the file's own, if it still has the bytes that were seen.
    fn copy_before_truncation(&self, file: &Followed, end: Option<&Mark>) -> Option<(File, Mark)> {
        let seen = &file.seen;
        // A file that is short, or has not been watched, may have begun again with the same lines.
        let is_in_doubt = |end: &Mark| {
            end.modified != seen.modified && (self.was_away || seen.offset < HEAD as u64)
        };
        if !end.is_none_or(is_in_doubt)
            || Identity::of(&fs::metadata(&self.path).ok()?) != seen.identity
        {
            return None;
        }
        let held = Vec::from_iter(self.held().iter().map(|mark| mark.identity));
        let has_what_the_file_lacks = |copy: &Mark| {
            let has_more = copy.offset > seen.offset && copy.modified > seen.modified;
            has_more && copy.fits(&file.file).is_ok_and(|fits| !fits)
        };
        let mut copies = Folder::of_copies(&self.path).copies_of(file, &held).into_iter();
        copies.find(|(copy, its_end)| {
            let is_of_another = || self.repeats_a_file(copy, Some(seen.identity));
            end.is_none() || (has_what_the_file_lacks(its_end) && !is_of_another())
        })
    }

    fn open_path(&self) -> io::Result<Option<(File, fs::Metadata)>> {
        match open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some),
        }
    }

    fn look_at_the_path(&mut self) -> io::Result<()> {
        let held = self.held();
        let is_held = |it: &fs::Metadata| held.iter().any(|mark| mark.identity == Identity::of(it));
        if fs::metadata(&self.path).is_ok_and(|metadata| is_held(&metadata)) {
            return Ok(());
        }
        let old = self.replaced.or(held.last().copied());
        let live = match self.open_path() {
            Ok(live) => live,
            Err(error) if old.is_none() => return Err(error),
            Err(error) => {
                let since = self.refused_since.get_or_insert_with(Instant::now);
                return if since.elapsed() < PATIENCE_WITH_A_NEW_FILE {
                    Ok(())
                } else {
                    Err(error)
                };
            }
        };
        self.refused_since = None;
        let is_unchanged = live.is_none() && self.replaced.is_none() && self.is_known_to_be_absent;
        self.is_known_to_be_absent = live.is_none();
        if is_unchanged || live.as_ref().is_some_and(|(_, metadata)| is_held(metadata)) {
            return Ok(());
        }
        if let Some(old) = old {
            self.add_rotated_files(&old, &held, live.as_ref().map(|(_, metadata)| metadata));
        }
        self.replaced = None;
        if let Some((file, metadata)) = live {
            self.push(file, Mark::start_of(&metadata));
        }
        self.note_new_files()
    }

    /// Those that came and went between two looks.
    fn add_rotated_files(&mut self, old: &Mark, held: &[Mark], live: Option<&fs::Metadata>) {
        let folder = Folder::beside(&self.path);
        let later = folder.later_than(old, held, live);
        if !later.compressed.is_empty() {
            let names = Vec::from_iter(later.compressed.iter().map(|entry| shown(&entry.path)));
            let names = names.join(", ");
            self.parts.push_back(Part::Gap(format!(
                "the lines of {names} are missing, since it was compressed before it could be read; \
                 rotate with `delaycompress`"
            )));
        }
        for entry in later.plain {
            match open(&entry.path) {
                Ok((file, metadata)) if Identity::of(&metadata) == entry.identity() => {
                    if !self.repeats_a_file(&file, None) {
                        self.push(file, Mark::start_of(&metadata))
                    }
                }
                failed => {
                    let cause =
                        failed.map_or_else(|it| it.to_string(), |_| "it has moved".to_owned());
                    let name = shown(&entry.path);
                    self.parts
                        .push_back(Part::Gap(format!("the lines of {name} are missing: {cause}")));
                }
            }
        }
    }

    /// A backup does, and so does what logrotate's `renamecopy` leaves. Short files may be alike by chance.
    fn repeats_a_file(&self, other: &File, but: Option<Identity>) -> bool {
        let Ok(metadata) = other.metadata() else { return false };
        self.files().filter(|known| !known.is_spent && Some(known.seen.identity) != but).any(
            |known| {
                let shared = known.seen.offset.min(metadata.len());
                let has_moved = known.seen.offset == metadata.len() && known.is_removed();
                let are_alike = || Mark::at(other, &metadata, shared)?.fits(&known.file);
                (shared >= HEAD as u64 || has_moved) && are_alike().unwrap_or(false)
            },
        )
    }

    fn note_new_files(&mut self) -> io::Result<()> {
        for part in &mut self.parts {
            match part {
                Part::File(file) if file.seen.offset == 0 && !file.is_spent => {
                    file.look()?.into_iter().for_each(|end| file.note(end))
                }
                _ => {}
            }
        }
        Ok(())
    }
}
