//! What a driver tells the ledger, besides the holds that its operator gives back.

use crate::ledger::{Fault, Tracing};
use crate::op::{Emitter, Note, Notes};
use crate::record::{Mark, Record};
use crate::{Error, ErrorKind};

#[derive(Default)]
pub(super) struct Books {
    notes: Notes,
    /// How many items the operator had had when it was asked to flush, until the ledger has its answer.
    asked_after: Option<u64>,
}

/// In these, `unread` is how many items the driver has read and the operator has not had.
impl Books {
    pub fn open<T>(out: &mut Emitter<T>, tracing: &mut Tracing) -> Box<Self> {
        let released: u64 = out.waiting.iter().map(|(_, items)| items).sum();
        let trail = out.trail.insert(tracing.trail());
        trail.results += out.waiting.len() as u64;
        trail.begin_with_lump(out.held.saturating_sub(released), 0);
        trail.take_asks();
        trail.publish();
        Box::default()
    }

    #[inline(never)]
    pub fn is_asked<T>(&self, out: &Emitter<T>, unread: usize) -> bool {
        let is_asked = out.trail.as_ref().is_some_and(|it| it.is_asked(it.taken - unread as u64));
        is_asked && self.asked_after.is_none()
    }

    /// Whether the operator still holds an item that the flush came after.
    pub fn holds_asked<T>(&self, out: &Emitter<T>) -> bool {
        let frontier = out.trail.as_ref().map(|trail| trail.frontier());
        self.asked_after.is_none() || frontier < self.asked_after
    }

    #[inline(never)]
    pub fn begin_call<T>(&mut self, out: &Emitter<T>, unread: usize, is_asking: bool) {
        if is_asking {
            self.note_asking(out, unread);
        }
        self.notes.begin();
    }

    /// For a call that has ended the operator, too.
    pub fn end_call(&mut self) {
        self.notes.end();
    }

    fn note_asking<T>(&mut self, out: &Emitter<T>, unread: usize) {
        self.asked_after = out.trail.as_ref().map(|trail| trail.taken - unread as u64);
    }

    /// With an error that `was_caught`, one dropped item is that error's.
    #[inline(never)]
    pub fn book_call<T>(
        &mut self,
        out: &mut Emitter<T>,
        was_caught: bool,
        is_drained: bool,
        record: &Record,
    ) {
        let notes = self.notes.end();
        let Some(trail) = out.trail_with_all_results() else { return };
        let dropped = |note: &Note| if let Note::Dropped { items, .. } = note { *items } else { 0 };
        let is_excused = was_caught && notes.iter().map(dropped).sum::<u64>() <= 1;
        if is_excused && notes.iter().all(|note| dropped(note) == 0) {
            trail.catch_late(record.errors_caught());
        } else if is_excused {
            trail.catch(record.errors_caught());
        }
        for note in notes.drain(..) {
            match note {
                Note::Covered { positions, lumped } => {
                    trail.add_to_lump(lumped);
                    trail.leave(positions);
                }
                Note::Dropped { positions, .. } if is_excused && positions.is_empty() => {
                    trail.leave_lump(1)
                }
                Note::Dropped { positions, .. } if is_excused => trail.leave(positions),
                Note::Dropped { positions, .. } => {
                    let fault = if is_drained { Fault::KeptBack } else { Fault::Lost };
                    trail.lose(positions.start, fault, error_of_unreturned(record));
                }
            }
        }
    }

    /// An operator that will not be asked keeps what it holds.
    #[inline(never)]
    pub fn publish<T>(
        &mut self,
        out: &mut Emitter<T>,
        unread: usize,
        may_answer: bool,
        will_be_asked: bool,
    ) {
        if !will_be_asked && self.is_asked(out, unread) {
            self.note_asking(out, unread);
        }
        let Some(trail) = out.trail_with_all_results() else { return };
        self.asked_after.take_if(|_| may_answer).into_iter().for_each(|had| trail.clear(had));
        trail.publish();
    }
}

/// For an operator that has ended well with items still held.
pub(super) fn book_kept_items<T>(out: &mut Emitter<T>, record: &Record) {
    let fault = if record.fate.is(Mark::Drained) { Fault::KeptBack } else { Fault::Lost };
    let Some(trail) = &mut out.trail else { return };
    trail.lose(trail.frontier(), fault, error_of_unreturned(record));
}

fn error_of_unreturned(record: &Record) -> Error {
    let cause = "its operator neither released nor skipped the hold of an item that an `ack`, a receipt \
                 or a flush waits for";
    record.cause().unwrap_or_else(|| record.label(ErrorKind::Aborted, cause))
}
