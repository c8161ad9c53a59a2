//! A place that items pass in order, and the flushes that wait there.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use futures::task::AtomicWaker;

use super::ages::Ages;
use super::debts::Debts;
use super::least::Least;
use super::loss::{Fault, Loss};
use super::watch::Watch;
use crate::Error;

pub(crate) type PointId = usize;

/// Where the positions of a point begin, unless it is a cache, which has counted from the start. The
/// items that were under way when the ledger began lie just before this.
pub(crate) const FIRST: u64 = 1 << 32;

/// What leads from a point to one below it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Items,
    /// The point below gets a token for each item that is handled at this one.
    Tokens,
    /// Only debts, since the items themselves go by other points.
    Debts,
}

#[derive(Default)]
pub(super) struct Point {
    /// The key of its node's record.
    pub node: usize,
    pub arrived: u64,
    pub left: u64,
    pub handled: u64,
    pub loss: Option<Loss>,
    /// Of a loss that began here.
    pub own_fault: Option<Fault>,
    /// No more will leave. Whatever has not is lost with this.
    pub closing: Option<Error>,
    pub is_exact: bool,
    /// It is in an outlet, or in another flow.
    pub outlasts_its_node: bool,
    pub is_abandoned: bool,
    pub watch: Option<Arc<Watch>>,
    /// Only if it is watched.
    pub ages: Option<Box<Ages>>,
    pub below: BTreeMap<PointId, Way>,
    /// For each point below with debts: the first position here that waits for it.
    pub unpaid: Least,
    pub above: BTreeMap<PointId, Debts>,
    /// For each point above with debts: the first position here that it waits for.
    pub awaited: Least,
    pub flushing: Flushing,
}

impl Point {
    #[inline]
    pub fn note_arrivals(&mut self, count: u64) {
        if count > self.arrived {
            self.arrived = count;
            self.ages.iter_mut().for_each(|ages| ages.stamp(count, self.handled));
        }
    }

    /// Whether it has items that may yet be handled.
    pub fn waits(&self) -> bool {
        self.handled < self.loss.as_ref().map_or(self.arrived, |loss| loss.position)
    }
}

/// How a wave asks a stage to give up what it keeps.
pub(super) struct Ask {
    pub position: AtomicU64,
    pub stage: AtomicWaker,
}

impl Ask {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { position: AtomicU64::new(u64::MAX), stage: AtomicWaker::new() })
    }

    /// How many items the stage must have had before it answers, if it is asked.
    #[inline]
    pub fn position(&self) -> Option<u64> {
        Some(self.position.load(Ordering::Acquire)).filter(|&position| position < u64::MAX)
    }
}

/// A point's part in flushes.
#[derive(Default)]
pub(super) struct Flushing {
    /// The position that each wave waits for, and the point that it began at.
    pub waves: BTreeSet<(u64, PointId)>,
    /// With one, a wave passes only by an answer.
    pub ask: Option<Arc<Ask>>,
    /// So many have left or are kept.
    pub cleared: Option<u64>,
    /// So many have left or wait for a partner in a join. A call of `flush` passes those, since no partner
    /// may come. A budget's wave does not, or the budget would not bound them.
    pub unpaired: u64,
    pub origin: Option<Box<Origin>>,
}

impl Flushing {
    pub fn waits_for_items(&self) -> bool {
        !self.waves.is_empty() && self.ask.is_none()
    }
}

/// One wave at a time begins at a point. Those who ask meanwhile share the next.
#[derive(Default)]
pub(super) struct Origin {
    pub flushed: Arc<Watch>,
    /// The keys of the nodes that its waves keep to, if not all below it.
    pub only_nodes: Option<BTreeSet<usize>>,
    pub is_of_calls: bool,
    pub wanted: u64,
    /// The goal of the last wave that has ended.
    pub reached: u64,
    pub wave: Option<Wave>,
}

#[derive(Default)]
pub(super) struct Wave {
    pub goal: u64,
    /// The highest position that it has waited for at each point.
    pub visited: BTreeMap<PointId, u64>,
    pub waiting: usize,
    /// The ways for tokens, which it takes only once those are due, and where it passed each.
    pub acks: BTreeMap<(PointId, PointId), u64>,
    pub loss: Option<Loss>,
}
