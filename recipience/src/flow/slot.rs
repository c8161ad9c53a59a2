//! One node's place in a flow, whatever its item types.

use std::sync::Arc;
use std::task::Waker;

use super::demand::Intake;
use super::fork::AnyFork;
use crate::Error;
use crate::cache::{AnyCache, Bound};
use crate::record::{Ending, Record};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Source,
    /// Hands on whatever arrives, as far as there is room.
    Eager,
    /// Has a capacity, so it runs only a little ahead of what is below.
    Bounded,
    /// Has a `through` stage, whose output is made on demand.
    Through,
    Sink,
    /// Only a cache, which a listener reads.
    Outlet,
}

pub(crate) struct Slot {
    pub record: Arc<Record>,
    pub kind: Kind,
    /// Where its items arrive. A source has none.
    pub cache: Option<Arc<dyn AnyCache>>,
    /// `None` for an outlet, and once the node has finished.
    pub fork: Option<Box<dyn AnyFork>>,
    /// Later slots, in the order of the fork's own edges.
    pub branches: Vec<usize>,
    /// It could go on, given room, without being woken.
    pub has_more: bool,
    /// It has been handed items since its last step.
    pub is_freshly_fed: bool,
    pub ever_branched: bool,
    pub is_merge: bool,
    /// An outlet whose results count towards the capacity of the node that made them.
    pub shares_capacity: bool,
    /// Added through a hub, and so forgotten some time after it leaves.
    pub is_guest: bool,
    /// Some node above is read on demand.
    pub is_paced: bool,
    pub intake: Intake,
    /// When it last handed items to a merge. Those that have waited longest go first.
    pub last_turn: u64,
    pub waker: Waker,
}

impl Slot {
    pub fn new(
        record: &Arc<Record>,
        kind: Kind,
        cache: Option<Arc<dyn AnyCache>>,
        fork: Option<Box<dyn AnyFork>>,
    ) -> Self {
        Self {
            record: Arc::clone(record),
            kind,
            cache,
            fork,
            branches: Vec::new(),
            has_more: true,
            is_freshly_fed: false,
            ever_branched: false,
            is_merge: false,
            shares_capacity: false,
            is_guest: false,
            is_paced: false,
            intake: Intake::UNLIMITED,
            last_turn: 0,
            waker: Waker::from(Arc::clone(record)),
        }
    }

    pub fn is_read_on_demand(&self) -> bool {
        matches!(self.kind, Kind::Source | Kind::Bounded | Kind::Through)
    }

    pub fn bound(&self) -> Bound {
        self.cache.as_ref().map_or(Bound::NONE, |cache| cache.bound())
    }

    /// Whether what it holds can limit any node's quota.
    pub fn needs_measuring(&self) -> bool {
        self.is_paced || self.is_read_on_demand() || self.bound().is_bounded()
    }

    /// Keeping its only place for one input would stop all the others.
    pub fn can_promise_a_place(&self) -> bool {
        self.is_merge && self.bound().capacity > 1 && !self.bound().is_lossy()
    }

    pub fn is_shut(&self) -> bool {
        self.cache.as_ref().is_none_or(|cache| cache.is_shut())
    }

    /// Drops the node's source, converts and sink, and runs its hooks. A panic in any of that
    /// replaces a good ending.
    pub fn stop(&mut self, mut ending: Ending) -> Ending {
        let fork = self.fork.take();
        if let Err(panic) = self.record.catch(|| drop(fork)) {
            if !matches!(ending, Ending::Failed(_)) {
                ending = Ending::Failed(panic);
            }
        }
        self.record.end(&ending);
        ending
    }

    /// Ends a slot that will not run again, wherever it stands.
    pub fn halt(&mut self, error: &Error) {
        if let Some(cache) = &self.cache {
            cache.fail(error.clone());
        }
        if self.fork.is_some() {
            self.stop(Ending::Failed(error.clone()));
        }
    }
}
