//! Ends a loop once nothing can go round it any more.

use std::sync::Arc;
use std::task::Context;

use futures::FutureExt;
use futures::task::waker_ref;

use super::circuit::Circuit;
use super::graph::Graph;
use super::node::{Node, Phase};
use super::pump::CATCH;
use crate::base::error::Ending;
use crate::ledger::{Flusher, Traceable};
use crate::record::{NodeId, Record, Stop};

/// What is left in a loop.
#[derive(PartialEq)]
enum Content {
    Nothing,
    /// Items that operators keep, with no timer that could give them up.
    Kept,
    Work,
}

impl Circuit {
    fn running<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = (NodeId, &'a Node)> {
        self.nodes.iter().filter_map(|(id, record)| {
            let node = graph.nodes.0.get(*id as usize)?;
            (Arc::ptr_eq(&node.record, record) && node.pump.is_some()).then_some((*id, node))
        })
    }

    fn has_exit(&self, graph: &Graph) -> bool {
        let leads_out = |node: &Node| {
            node.branches.edges().any(|edge| edge.port != CATCH && !self.has(edge.to))
        };
        self.running(graph).any(|(_, node)| node.record.link.is_held_open() || leads_out(node))
    }

    fn content(&self, graph: &Graph) -> Content {
        let mut content = Content::Nothing;
        for (_, node) in self.running(graph) {
            let counts = &node.record.counts;
            let is_fed = match &node.cache {
                Some(cache) if !node.is_fed() => !cache.is_shut(),
                _ => node.inputs.iter().any(|input| input.is_open && !self.has(input.from)),
            };
            let has_items = || node.cache.as_ref().is_some_and(|cache| cache.level().held > 0);
            let keeps = counts.kept.get() > 0;
            let is_busy = node.phase != Phase::Waiting || counts.running.get() > 0;
            if is_fed || is_busy || (keeps && counts.timers.get() > 0) || has_items() {
                return Content::Work;
            } else if keeps {
                content = Content::Kept;
            }
        }
        if self.returns.iter().any(|(cache, _)| cache.level().held > 0) {
            Content::Work
        } else {
            content
        }
    }

    /// Asks for a flush of the loop alone, unless nothing has come of the last one.
    fn flush_was_in_vain(&mut self, graph: &Graph) -> bool {
        let returned = self.returns.iter().map(|(cache, _)| cache.accepted()).sum();
        self.flush.take_if(|(_, before)| *before < returned);
        let flusher = self.flusher.get_or_insert_with(|| {
            let ledger = graph.shared.ledger();
            let account =
                |record: &Arc<Record>| Arc::clone(record.open_account(|| Arc::clone(ledger)));
            let starts = Vec::from_iter(self.returns.iter().map(|(_, record)| account(record)));
            Flusher::among(&starts, self.nodes.iter().map(|(_, record)| record.key()).collect())
        });
        let (flush, _) = self.flush.get_or_insert_with(|| (flusher.flush(), returned));
        flush.poll_unpin(&mut Context::from_waker(&waker_ref(&graph.shared.signal))).is_ready()
    }
}

impl Graph {
    /// Each loop is looked at whenever the task is about to sleep or to yield, and at a drain.
    #[inline]
    pub fn end_idle_loops(&mut self) {
        if !self.circuits.is_empty() && self.is_started {
            self.settle_on_waking();
            let mut circuits = std::mem::take(&mut self.circuits);
            circuits.retain_mut(|circuit| self.goes_on(circuit));
            self.circuits = circuits;
        }
    }

    pub(super) fn add_circuit(&mut self, mut circuit: Circuit) {
        circuit.had_exits = circuit.has_exit(self);
        self.circuits.push(circuit);
    }

    fn goes_on(&mut self, circuit: &mut Circuit) -> bool {
        let is_drained = self.shared.signal.has(Stop::Drain);
        let content = circuit.content(self);
        if circuit.had_exits && !circuit.has_exit(self) {
            let running = circuit.running(self).map(|(id, _)| id);
            let back_edges = Vec::from_iter(running.filter(|id| circuit.back_edges.contains(id)));
            self.close_nodes(back_edges);
        } else if !is_drained
            && content != Content::Nothing
            && (content == Content::Work || !circuit.flush_was_in_vain(self))
        {
            return true;
        }
        for (cache, record) in &circuit.returns {
            let is_cut_short = is_drained && content != Content::Nothing && !cache.is_shut();
            cache.end(if is_cut_short { record.drained().into() } else { Ending::Done });
        }
        false
    }
}
