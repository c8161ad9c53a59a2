//! What became of an item whose call has returned.

use super::Converted;
use crate::ledger::Trail;
use crate::record::Record;
use crate::{BoxError, Error, ErrorKind};

pub(crate) enum Outcome<U> {
    Item(U),
    Skipped,
    Caught(Error),
    /// An earlier item failed before its call began.
    Cancelled,
}

impl<U> Outcome<U> {
    /// Gives an error back unless the node has a `catch`.
    #[inline]
    pub fn of(converted: Converted<U>, kind: ErrorKind, record: &Record) -> Result<Self, BoxError> {
        match converted {
            Ok(item) => Ok(item.map_or(Self::Skipped, Self::Item)),
            Err(cause) if record.is_catching() => Ok(Self::Caught(record.label(kind, cause))),
            Err(cause) => Err(cause),
        }
    }

    /// Fails with a caught error whose branch has gone meanwhile. That item is yet to be counted.
    #[inline(always)]
    pub fn hand_on(self, out: &mut Vec<U>, record: &Record) -> Result<(), Error> {
        let Self::Item(item) = self else { return self.count(record) };
        out.push(item);
        Ok(())
    }

    /// As `hand_on`, for the item with this number.
    #[inline]
    pub fn hand_on_and_book(
        self,
        number: u64,
        trail: Option<&mut Trail>,
        out: &mut Vec<U>,
        record: &Record,
    ) -> Result<(), Error> {
        let trail = trail.filter(|_| !matches!(self, Self::Cancelled));
        let (is_item, is_caught) = (matches!(self, Self::Item(_)), matches!(self, Self::Caught(_)));
        self.hand_on(out, record)?;
        if let Some(trail) = trail {
            trail.results += u64::from(is_item);
            if is_caught {
                trail.catch(record.errors_caught());
            }
            trail.leave_number(number);
        }
        Ok(())
    }

    #[inline(never)]
    fn count(self, record: &Record) -> Result<(), Error> {
        match self {
            Self::Item(_) | Self::Cancelled => record.count_dropped(1),
            Self::Skipped => drop(record.counts.skipped.add(1)),
            Self::Caught(error) => return record.set_aside(error),
        }
        Ok(())
    }
}
