//! A node's way to the scheduler. However often it is woken, a node is in the inbox once.

use std::sync::{Arc, OnceLock};

use super::inbox::NodeId;
use super::signal::Signal;
use crate::base::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::base::sync::atomic::{AtomicU8, AtomicU32};

const ADMITTED: u8 = 1;
const CHANGED: u8 = 2;

const HAS_WORK: u8 = 1;
const WAS_READ: u8 = 2;

pub(crate) struct Link {
    first_flow: Option<Arc<Signal>>,
    /// A fork learns its flow only when it is submitted, since its hub's may have ended.
    later_flow: OnceLock<Arc<Signal>>,
    id: AtomicU32,
    hubs: AtomicU32,
    /// The place among the flow's first entries of this node, or of the one below which it joined.
    anchor: std::sync::atomic::AtomicU32,
    /// Set from the start, so that nothing is posted before the node has an id.
    wake_ups: AtomicU8,
    state: AtomicU8,
}

impl Link {
    pub(super) fn new(flow: Option<&Arc<Signal>>) -> Self {
        Self {
            first_flow: flow.cloned(),
            later_flow: OnceLock::new(),
            id: AtomicU32::new(0),
            hubs: AtomicU32::new(0),
            anchor: u32::MAX.into(),
            wake_ups: AtomicU8::new(HAS_WORK),
            state: AtomicU8::new(0),
        }
    }

    /// From now on the node's errors are this flow's.
    pub fn join(&self, flow: &Arc<Signal>) {
        if self.first_flow.is_none() {
            self.later_flow.get_or_init(|| Arc::clone(flow));
        }
    }

    #[inline]
    pub fn flow(&self) -> Option<&Arc<Signal>> {
        self.first_flow.as_ref().or_else(|| self.later_flow.get())
    }

    /// Whether it came through a hub.
    pub fn is_late(&self) -> bool {
        self.first_flow.is_none()
    }

    pub fn anchor(&self) -> usize {
        self.anchor.load(Relaxed) as usize
    }

    pub fn set_anchor(&self, place: usize) {
        self.anchor.store(place as u32, Relaxed);
    }

    /// Gives the node its id, and posts a change that it reported before it had one.
    pub fn admit(&self, id: NodeId) {
        self.id.store(id, Relaxed);
        if self.state.swap(ADMITTED, AcqRel) == CHANGED {
            self.report_change();
        }
    }

    #[inline]
    pub fn id(&self) -> NodeId {
        self.id.load(Relaxed)
    }

    #[inline]
    pub fn wake(&self) {
        self.post(HAS_WORK);
    }

    /// A listener has taken from a cache of this node that the scheduler was watching.
    #[inline]
    pub fn note_take(&self) {
        self.post(WAS_READ);
    }

    #[inline]
    fn post(&self, reason: u8) {
        if self.wake_ups.fetch_or(reason, AcqRel) == 0 {
            self.flow().into_iter().for_each(|flow| flow.inbox.wake_node(self.id()));
        }
    }

    /// The scheduler calls this before it looks at what woke the node. Says whether that was
    /// anything but a take.
    #[inline]
    pub fn expect_wake(&self) -> bool {
        self.wake_ups.swap(0, AcqRel) & HAS_WORK != 0
    }

    /// Tells the scheduler of a failure or a departure.
    pub fn report_change(&self) {
        if self.state.fetch_or(CHANGED, AcqRel) == ADMITTED {
            self.flow().into_iter().for_each(|flow| flow.inbox.report_node(self.id()));
        }
    }

    /// The scheduler calls this before it looks at what changed.
    pub fn expect_change(&self) {
        self.state.swap(ADMITTED, AcqRel);
    }

    #[inline]
    pub fn is_held_open(&self) -> bool {
        self.hubs.load(Acquire) > 0
    }

    pub(super) fn add_hub(&self) {
        self.hubs.fetch_add(1, AcqRel);
    }

    pub(super) fn remove_hub(&self) {
        if self.hubs.fetch_sub(1, AcqRel) == 1 {
            self.report_change();
        }
    }
}
