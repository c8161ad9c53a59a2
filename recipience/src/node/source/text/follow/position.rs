//! Where a follower stands, and the text that this is stored as.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::{fmt, io};

use super::mark::{Identity, Mark, digest};
use crate::base::path_error::naming;
use crate::base::special_file;

const VERSION: u32 = 1;

/// No position is nearly so long, so a longer file is something else.
const MOST_BYTES: u64 = 4096;

/// Where [`follow`](super::follow) begins to read.
///
/// Its [`Display`](fmt::Display) text is one line, which [`FromStr`] reads in this and every later
/// release. [`sink::checkpoint`](crate::sink::checkpoint) stores it, and [`load`](Self::load) reads it
/// back.
///
/// ```
/// use recipience::source::Position;
///
/// let text = Position::end().to_string();
/// assert_eq!(text.parse::<Position>()?, Position::end());
/// assert!(text[..text.len() - 1].parse::<Position>().is_err());
/// # Ok::<_, std::io::Error>(())
/// ```
#[derive(Clone)]
pub struct Position {
    /// The lines of one read share it, since a budget's worth of positions may wait for their `ack`.
    place: Arc<Place>,
    /// In place of those of the current file's mark.
    offset: u64,
    tail: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Start,
    End,
    After {
        current: Mark,
        /// The file before it, to which a writer may still add.
        previous: Option<Mark>,
    },
}

impl Position {
    /// The first line of the file that is at the path.
    pub fn start() -> Self {
        Self::at(Place::Start)
    }

    /// The first line that is not yet whole when [`follow`](super::follow) is called.
    pub fn end() -> Self {
        Self::at(Place::End)
    }

    /// The position that is stored in a file, or the [start](Self::start) if there is no such file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is damaged. The error names the path.
    pub fn load(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let read = |file| {
            let mut bytes = Vec::new();
            io::Read::read_to_end(&mut io::Read::take(file, MOST_BYTES), &mut bytes)?;
            String::from_utf8_lossy(&bytes).parse()
        };
        match special_file::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::start()),
            opened => opened.and_then(read).map_err(|error| naming(path, error)),
        }
    }

    pub(super) fn at(place: Place) -> Self {
        let (offset, tail) = match place {
            Place::After { current, .. } => (current.offset, current.tail),
            Place::Start | Place::End => (0, 0),
        };
        Self { place: Arc::new(place), offset, tail }
    }

    /// Further on in the same file. Both must be past its head.
    #[inline]
    pub(super) fn moved_to(&self, mark: &Mark) -> Self {
        Self { place: Arc::clone(&self.place), offset: mark.offset, tail: mark.tail }
    }

    pub(super) fn place(&self) -> Place {
        let mut place = *self.place;
        if let Place::After { current, .. } = &mut place {
            (current.offset, current.tail) = (self.offset, self.tail);
        }
        place
    }
}

fn text_of(Mark { identity, modified, offset, head, tail }: Mark) -> String {
    format!("{offset}:{}:{}:{modified}:{head}:{tail}", identity.inode, identity.born)
}

fn mark_from(text: &str) -> Option<Mark> {
    let numbers: Option<Vec<u64>> = text.split(':').map(|number| number.parse().ok()).collect();
    let [offset, inode, born, modified, head, tail] = numbers?[..] else { return None };
    Some(Mark { identity: Identity { inode, born }, modified, offset, head, tail })
}

fn place_from(words: &[&str]) -> Option<Place> {
    Some(match *words {
        ["start"] => Place::Start,
        ["end"] => Place::End,
        [current] => Place::After { current: mark_from(current)?, previous: None },
        [current, previous] => {
            Place::After { current: mark_from(current)?, previous: Some(mark_from(previous)?) }
        }
        _ => return None,
    })
}

fn check_of(text: &str) -> String {
    format!("{:016x}", digest(text.as_bytes()))
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = match self.place() {
            Place::Start => "start".to_owned(),
            Place::End => "end".to_owned(),
            Place::After { current, previous } => {
                Vec::from_iter([current].into_iter().chain(previous).map(text_of)).join(" ")
            }
        };
        let text = format!("v{VERSION} {place}");
        write!(f, "{text} {}", check_of(&text))
    }
}

impl FromStr for Position {
    /// Of the kind [`InvalidData`](io::ErrorKind::InvalidData).
    type Err = io::Error;

    fn from_str(text: &str) -> io::Result<Self> {
        let words = Vec::from_iter(text.trim_start_matches('\u{feff}').split_whitespace());
        let version = words.first().and_then(|word| word.strip_prefix('v')?.parse::<u32>().ok());
        let place = match words.split_last() {
            Some((check, checked)) if *check == check_of(&checked.join(" ")) => {
                checked.get(1..).and_then(place_from)
            }
            _ => None,
        };
        let problem = match (version, place) {
            (Some(VERSION), Some(place)) => return Ok(Self::at(place)),
            (Some(later), _) if later > VERSION => {
                format!("the position has version {later}, so it needs a later release")
            }
            (Some(VERSION), None) => "the position is damaged; remove it to start over".to_owned(),
            _ if words.is_empty() => "the position is empty; remove it to start over".to_owned(),
            _ => "this is not a position, or a damaged one".to_owned(),
        };
        Err(io::Error::new(io::ErrorKind::InvalidData, problem))
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        self.place() == other.place()
    }
}

impl Eq for Position {}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Position({self})")
    }
}
