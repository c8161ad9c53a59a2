//! Nodes on their way into a flow: all of a new one, or a fork for a running one.

use std::sync::Arc;

use super::fork::AnyEdge;
use super::slot::Slot;
use crate::Error;
use crate::cache::AnyCache;
use crate::record::{Ending, HoldOpen, Record};

/// A node as stats, diagrams and an abort see it.
#[derive(Clone)]
pub(crate) struct Entry {
    pub record: Arc<Record>,
    pub inputs: Vec<Arc<Record>>,
    pub cache: Option<Arc<dyn AnyCache>>,
    pub outlet: Option<Arc<dyn AnyCache>>,
}

#[derive(Default)]
pub(crate) struct Graft {
    /// Every edge leads from an earlier slot to a later one.
    pub slots: Vec<Slot>,
    pub entries: Vec<Entry>,
    /// The running node that feeds it, kept open until the graft has arrived.
    pub hub: Option<HoldOpen>,
    pub edges_from_hub: Vec<(usize, AnyEdge)>,
}

impl Graft {
    /// For a graft whose hub has finished: its nodes get that ending and nothing else.
    pub fn end_edges_from_hub(&mut self, ending: Option<&Ending>) {
        let error = match ending {
            Some(Ending::Done) => None,
            Some(Ending::Failed(error)) => Some(error.clone()),
            Some(Ending::Left) | None => {
                Some(Error::aborted("the node was closed before this fork"))
            }
        };
        for (index, _) in self.edges_from_hub.drain(..) {
            self.slots[index].cache.iter().for_each(|cache| cache.release(error.clone()));
        }
        self.hub = None;
    }

    pub fn halt(&mut self, error: &Error) {
        self.slots.drain(..).for_each(|mut slot| slot.halt(error));
    }
}

impl Drop for Graft {
    fn drop(&mut self) {
        if !self.slots.is_empty() {
            self.halt(&Error::aborted("the plumbing was dropped before it became a flow"));
        }
    }
}
