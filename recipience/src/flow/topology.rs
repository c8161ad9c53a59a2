//! The nodes of a running flow, and every change to them: arrivals, endings and departures.

use std::collections::HashSet;
use std::mem;
use std::sync::Arc;

use super::graft::Graft;
use super::shared::Shared;
use super::slot::{Kind, Slot};
use crate::Error;
use crate::record::{Ending, Record};

/// How many slots of departed forks may stay, for stats, before they are forgotten.
const DEPARTED_KEPT: usize = 64;

pub(super) struct Topology {
    /// Every edge leads from an earlier slot to a later one.
    pub slots: Vec<Slot>,
    /// The slots to step, in the order of a pass.
    pub order: Vec<usize>,
    pub unfinished: usize,
    pub has_backpressure: bool,
    pub fail_fast: bool,
    pub shared: Arc<Shared>,
}

impl Topology {
    pub fn new(shared: Arc<Shared>) -> Self {
        let (slots, order) = (Vec::new(), Vec::new());
        Self { slots, order, unfinished: 0, has_backpressure: false, fail_fast: false, shared }
    }

    pub fn admit_grafts(&mut self) {
        let grafts = self.shared.take_grafts();
        if !grafts.is_empty() {
            grafts.into_iter().for_each(|graft| self.admit(graft));
            self.mark_paced();
        }
    }

    fn admit(&mut self, mut graft: Graft) {
        let offset = self.slots.len();
        let is_guest = graft.hub.is_some();
        if let Some(hub) = graft.hub.clone() {
            let is_hub = |slot: &&mut Slot| Arc::ptr_eq(&slot.record, hub.record());
            match self.slots.iter_mut().find(is_hub) {
                Some(Slot { fork: Some(fork), branches, ever_branched, .. }) => {
                    for (index, edge) in graft.edges_from_hub.drain(..) {
                        fork.attach(edge);
                        branches.push(offset + index);
                        *ever_branched = true;
                    }
                }
                _ => graft.end_edges_from_hub(hub.record().ending()),
            }
        }
        for mut slot in mem::take(&mut graft.slots) {
            slot.branches.iter_mut().for_each(|branch| *branch += offset);
            slot.is_guest = is_guest;
            if slot.fork.is_some() {
                self.order.push(self.slots.len());
                self.unfinished += 1;
            }
            self.slots.push(slot);
        }
    }

    fn mark_paced(&mut self) {
        for index in 0..self.slots.len() {
            let (slot, later) =
                self.slots[index..].split_first_mut().expect("the index is in range");
            self.has_backpressure |= slot.needs_measuring();
            if slot.is_paced || slot.is_read_on_demand() {
                slot.branches.iter().for_each(|&branch| later[branch - index - 1].is_paced = true);
            }
        }
    }

    /// Cuts the edges into caches that take no more, and closes the nodes that are left with none.
    /// It goes upwards, so one sweep reaches the sources.
    pub fn prune(&mut self) {
        let mut departed = vec![false; self.slots.len()];
        for index in (0..self.slots.len()).rev() {
            for position in (0..self.slots[index].branches.len()).rev() {
                if self.slots[self.slots[index].branches[position]].is_shut() {
                    let slot = &mut self.slots[index];
                    slot.branches.remove(position);
                    slot.fork.iter_mut().for_each(|fork| fork.detach(position));
                }
            }
            let slot = &self.slots[index];
            let feeds_nobody = slot.branches.is_empty() && !slot.record.is_held_open();
            if slot.kind == Kind::Outlet {
                note_outlet_ending(slot);
            } else if slot.fork.is_some() && slot.kind != Kind::Sink && feeds_nobody {
                self.finish(index, Ending::Left);
            }
            let slot = &self.slots[index];
            let is_closed = || slot.cache.as_ref().is_some_and(|cache| cache.is_closed_by_reader());
            departed[index] = slot.is_guest && slot.fork.is_none() && is_closed();
        }
        if departed.iter().filter(|&&gone| gone).count() > DEPARTED_KEPT.max(self.slots.len() / 2) {
            self.report_first_error();
            self.forget(&departed);
        }
    }

    fn forget(&mut self, departed: &[bool]) {
        let mut new_index = Vec::with_capacity(departed.len());
        let mut forgotten = HashSet::<*const Record>::new();
        for (slot, &gone) in mem::take(&mut self.slots).into_iter().zip(departed) {
            new_index.push(self.slots.len());
            if gone {
                forgotten.insert(Arc::as_ptr(&slot.record));
            } else {
                forgotten.remove(&Arc::as_ptr(&slot.record));
                self.slots.push(slot);
            }
        }
        self.order.retain(|&index| !departed[index]);
        let branches = self.slots.iter_mut().flat_map(|slot| &mut slot.branches);
        branches.chain(&mut self.order).for_each(|index| *index = new_index[*index]);
        self.shared.forget(&forgotten);
    }

    /// Drops all that the node owns, then passes its ending down.
    pub fn finish(&mut self, index: usize, ending: Ending) {
        self.unfinished -= 1;
        self.shared.signal.bring_news();
        let error = match self.slots[index].stop(ending) {
            Ending::Failed(error) => Some(error),
            Ending::Done | Ending::Left => None,
        };
        if let Some(error) = &error {
            self.slots[index].record.foresee(error);
            self.report_first_error();
        }
        for branch in mem::take(&mut self.slots[index].branches) {
            let Some(cache) = &self.slots[branch].cache else { continue };
            match &error {
                Some(error) => cache.fail(self.error_for(branch, index, error).clone()),
                None => cache.release(None),
            }
        }
    }

    /// A merge fails with the first of its inputs to fail, which need not be the first to finish.
    fn error_for<'a>(&'a self, branch: usize, feeder: usize, error: &'a Error) -> &'a Error {
        if !self.slots[branch].is_merge {
            return error;
        }
        let first =
            self.first_to_fail(|index, slot| index == feeder || slot.branches.contains(&branch));
        first.filter(|&(index, _)| index != feeder).map_or(error, |(_, earlier)| earlier)
    }

    fn first_to_fail(&self, among: impl Fn(usize, &Slot) -> bool) -> Option<(usize, &Error)> {
        let slots = self.slots.iter().enumerate().filter(|&(index, slot)| among(index, slot));
        let failures = slots.filter_map(|(index, slot)| Some((index, slot.record.foreseen()?)));
        failures
            .min_by_key(|(_, failure)| failure.turn)
            .map(|(index, failure)| (index, &failure.error))
    }

    /// Reports the earliest error of any node, even one that still waits behind earlier items.
    pub fn report_first_error(&mut self) {
        if self.shared.first_error().is_some() {
            return;
        }
        let Some((origin, error)) = self.first_to_fail(|_, _| true) else { return };
        let error = error.clone();
        if self.shared.fail(&error) && self.fail_fast {
            self.halt_other_branches(origin, &error);
        }
    }

    /// The failure's own branch is spared, so that it delivers what came before the error.
    fn halt_other_branches(&mut self, origin: usize, error: &Error) {
        let mut spared = vec![false; self.slots.len()];
        spared[origin] = true;
        for (index, slot) in self.slots.iter().enumerate().skip(origin) {
            if spared[index] {
                slot.branches.iter().for_each(|&branch| spared[branch] = true);
            }
        }
        for index in (0..self.slots.len()).filter(|&index| !spared[index]) {
            let slot = &mut self.slots[index];
            self.unfinished -= usize::from(slot.fork.is_some());
            slot.halt(error);
            for branch in mem::take(&mut slot.branches).into_iter().filter(|&branch| spared[branch])
            {
                self.slots[branch]
                    .cache
                    .iter()
                    .for_each(|cache| cache.release(Some(error.clone())));
            }
        }
    }

    /// Ends whatever has not ended.
    pub fn halt(&mut self, error: &Error) {
        self.shared.close();
        self.admit_grafts();
        self.shared.take_orphans().iter_mut().for_each(|graft| graft.halt(error));
        self.slots.iter_mut().for_each(|slot| slot.halt(error));
        self.unfinished = 0;
        self.note_outlet_endings();
    }

    pub fn note_outlet_endings(&self) {
        self.slots.iter().filter(|slot| slot.kind == Kind::Outlet).for_each(note_outlet_ending);
    }
}

fn note_outlet_ending(outlet: &Slot) {
    if outlet.record.ending().is_none() {
        let ending = outlet.cache.as_ref().and_then(|cache| cache.level().ending);
        ending.iter().for_each(|ending| outlet.record.end(ending));
    }
}
