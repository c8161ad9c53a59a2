//! Tells a ledger how far a listener has got. It is done with an item when it comes back for more.

use std::sync::Arc;

use crate::cache::AnyCache;
use crate::ledger::{Account, PointId, Tracing, Trail};
use crate::record::{Mark, Record};
use crate::stage::Feed;

pub(super) struct Listener {
    /// The last cache before it.
    pub cache: Arc<dyn AnyCache>,
    /// Whether it runs its node's stages, which then ends where the listener does.
    pub runs_its_node: bool,
    pub trail: Option<Box<Trail>>,
}

fn booked(record: &Record) -> Option<(&Arc<Account>, PointId)> {
    record.account().and_then(|account| Some((account, *account.outlet.get()?)))
}

impl Listener {
    /// For a listener that has come back.
    #[inline(never)]
    pub fn book_return<T>(&mut self, feed: &mut Feed<T>, record: &Record) {
        if let Some((account, point)) = booked(record).filter(|_| self.trail.is_none()) {
            let taken = self.cache.level().taken;
            let mut tracing = Tracing::new(account, point, taken, None);
            // A point for ended stages would be the node's, which another thread may be closing.
            if self.runs_its_node || feed.ending().is_none() {
                feed.trace(&mut tracing);
            }
            self.trail = Some(tracing.trail_to(None, 0));
        }
        if let Some(trail) = &mut self.trail {
            trail.leave_all_but(0);
            trail.publish();
        }
    }

    /// For one that has come back and got no item. A ledger that begins later starts from here.
    #[inline]
    pub fn note_return<T>(&mut self, feed: &mut Feed<T>, record: &Record) {
        if !self.runs_its_node || record.counts.kept.get() + record.counts.running.get() == 0 {
            self.cache.note_heard();
        }
        if self.trail.is_none() && record.account().is_some() {
            self.book_return(feed, record);
        }
    }

    /// What it has not come back from is lost.
    pub fn leave(self, record: &Record) {
        record.fate.mark(Mark::Unheard);
        let (heard, accepted) = (self.cache.heard(), self.cache.accepted());
        let Some((account, point)) = booked(record) else { return };
        let (error, mut book) = (record.error_of_loss(), account.ledger.book());
        if self.trail.is_none() {
            book.leave(point, heard);
        }
        book.arrive(point, accepted);
        book.close(point, &error);
        drop(book);
        if self.runs_its_node {
            account.close(accepted, &error);
        }
    }
}
