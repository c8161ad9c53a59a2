//! Reads the files of a series in order, and gives each line its position.

use std::io;
use std::time::Duration;

use super::file::{Finding, Followed};
use super::line::Line;
use super::mark::{HEAD, Mark};
use super::position::{Place, Position};
use super::series::{Part, Series};
use crate::base::path_error::naming;
use crate::node::source::text::splitter::Rules;

/// For the rest of an old file's last line, once a newer file has begun.
const WAIT_FOR_A_LINES_END: Duration = Duration::from_secs(1);

/// An old file that has been removed takes up its space for as long as it is open.
const WAIT_FOR_A_REMOVED_FILE: Duration = Duration::from_secs(60);

pub(super) enum Event {
    Line(Line),
    Skipped(u64),
    /// The lines after it can still be read.
    Mishap(io::Error),
}

pub(super) enum Progress {
    GoesOn,
    /// It may go on by itself, with no change to any file.
    Lingers,
    AtTheEnd,
}

pub(super) struct Follower {
    pub series: Series,
    pub rules: Rules,
}

impl Follower {
    /// Reads one chunk at most, of what the last look has shown.
    pub fn step(&mut self, events: &mut Vec<Event>) -> io::Result<Progress> {
        let Self { series: Series { path, parts, previous, .. }, rules } = self;
        let is_overtaken = parts.iter().skip(1).any(|part| match part {
            Part::File(file) => file.seen.offset > 0,
            Part::Gap(_) => true,
        });
        let current = match parts.front_mut() {
            Some(Part::File(current)) => Some(current),
            Some(Part::Gap(gap)) => {
                events.push(Event::Mishap(naming(path, io::Error::other(std::mem::take(gap)))));
                parts.pop_front();
                return Ok(Progress::GoesOn);
            }
            None => None,
        };
        let mut add = |finding, position: &mut dyn FnMut(Mark) -> Position| {
            events.push(match finding {
                Finding::Line(text, mark) => Event::Line(Line { text, position: position(mark) }),
                Finding::Skipped(lines) => Event::Skipped(lines),
                Finding::BadLine(error) => Event::Mishap(naming(path, error)),
            })
        };

        if let Some(late) = previous {
            let current = current.as_ref().map(|current| current.given);
            let mut position = |late| match current {
                Some(current) => Position::at(Place::After { current, previous: Some(late) }),
                None => Position::at(Place::After { current: late, previous: None }),
            };
            if late.unread() > 0 {
                late.read(rules, |finding| add(finding, &mut position))?;
                return Ok(Progress::GoesOn);
            } else if late.ends_in_mid_line() && late.grew_at.elapsed() >= WAIT_FOR_A_LINES_END {
                late.finish(|finding| add(finding, &mut position));
            }
        }
        previous
            .take_if(|late| late.grew_at.elapsed() > WAIT_FOR_A_REMOVED_FILE && late.is_removed());

        let Some(current) = current else { return Ok(Progress::AtTheEnd) };
        let (earlier, mut shared) = (previous.as_ref().map(|late| late.given), None::<Position>);
        let mut position = |mark: Mark| match &shared {
            Some(shared) => shared.moved_to(&mark),
            None => {
                let position = Position::at(Place::After { current: mark, previous: earlier });
                shared = (mark.offset >= HEAD as u64).then(|| position.clone());
                position
            }
        };
        if current.unread() > 0 && !current.is_spent {
            current.read(rules, |finding| add(finding, &mut position))?;
            return Ok(Progress::GoesOn);
        } else if !is_overtaken && !current.is_spent {
            return Ok(Progress::AtTheEnd);
        }
        let may_be_completed = |file: &Followed| {
            !file.is_spent
                && !file.is_a_copy
                && file.ends_in_mid_line()
                && file.grew_at.elapsed() < WAIT_FOR_A_LINES_END
        };
        if may_be_completed(current) || previous.as_deref().is_some_and(may_be_completed) {
            return Ok(Progress::Lingers);
        }
        current.finish(|finding| add(finding, &mut position));
        if let Some(Part::File(finished)) = parts.pop_front() {
            *previous =
                Some(finished).filter(|file| !file.is_spent && !file.is_a_copy).or(previous.take());
        }
        Ok(Progress::GoesOn)
    }
}
