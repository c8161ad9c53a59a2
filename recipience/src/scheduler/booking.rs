//! Tells the ledger which items have crossed which edge. The stages speak for themselves.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::books::{Books, Output, Place};
use super::graph::Graph;
use super::opening::account_of;
use super::pump::{MAIN, PortId};
use super::rules::Kind;
use crate::base::clock::Clock;
use crate::cache::{Status, book_outlet};
use crate::ledger::{Book, Debt, FIRST, Fault, Ledger, Loss, Tracing, Way};
use crate::record::{Mark, NodeId};

impl Graph {
    /// Begins to keep the ledger, if somebody has asked for it.
    pub fn open_ledger_if_wanted(&mut self) {
        if self.ledger.is_none() {
            self.ledger = self.shared.ledger_if_any().cloned();
            let Some(ledger) = self.ledger.clone() else { return };
            let ids = Vec::from_iter(self.nodes.0.iter().map(|(id, _)| id as NodeId));
            Arc::clone(&self.shared).open_ledger(&ledger, || self.book_nodes(&ids));
        }
    }

    /// For nodes that were running when the ledger began, or have just joined.
    pub(super) fn book_nodes(&mut self, ids: &[NodeId]) {
        let Some(ledger) = self.ledger.clone() else { return };
        ids.iter().for_each(|&id| self.book_node(id, &ledger));
        for &id in ids {
            let Some(lower) = self.nodes[id].books.as_ref().map(|books| books.input.point) else {
                continue;
            };
            for input in self.nodes[id].inputs.iter().filter(|input| input.is_open) {
                let above = &self.nodes[input.from];
                let port = above.branches.list[input.position as usize].edge.port;
                if let Some(output) =
                    above.books.as_ref().and_then(|it| it.outputs.get(port as usize))
                {
                    ledger.book().link(output.left.point, lower, Way::Items);
                }
            }
            self.nodes[id].record.link.wake();
        }
    }

    fn book_node(&mut self, id: NodeId, ledger: &Arc<Ledger>) {
        let node = &self.nodes[id];
        let feeder = node.inputs.first().filter(|input| input.is_open);
        let is_own_outlet = feeder.is_some_and(|it| self.nodes[it.from].own_outlet == Some(id));
        let node = &mut self.nodes[id];
        let Some(account) = account_of(&node.record, ledger) else { return };
        let count = node.cache.as_ref().map_or(0, |cache| cache.accepted());
        let (mut input, mut outputs) = (Place { point: account.input, count }, Vec::new());
        let mut stored = None;
        if let Some(cache) = node.cache.as_ref().filter(|_| node.rules.kind == Kind::Outlet) {
            input.point = book_outlet(&node.record, account, &**cache, !is_own_outlet);
        } else if let Some(pump) = &mut node.pump {
            let catch = node.ports.as_ref().map(|_| account.add_point(0));
            let taken = node.cache.as_ref().map_or(0, |cache| cache.level().taken);
            let mut tracing = Tracing::new(account, input.point, taken, catch);
            let output = |point, count, routed| Output { left: Place { point, count }, routed };
            // Before the stages, whose debts to these must come after the lumps.
            if let Some((ports, catch)) = node.ports.as_mut().zip(catch) {
                outputs.push(output(
                    catch,
                    node.record.extras().caught.get(),
                    node.record.errors_caught(),
                ));
                let arms = ports.trace().map(|waiting| (account.add_point(FIRST), waiting as u64));
                outputs.extend(arms.map(|(point, waiting)| output(point, FIRST - waiting, FIRST)));
            }
            let mut book = ledger.book();
            book.arrive(input.point, count);
            for Output { left, routed } in &outputs {
                book.link(input.point, left.point, Way::Debts);
                book.owe(input.point, left.point, Debt::for_all(0, *routed));
            }
            drop(book);
            let is_sink = node.rules.kind == Kind::Sink;
            tracing.is_in_a_sink = is_sink && node.cache.is_some();
            pump.trace(&mut tracing);
            stored = tracing.stored.take();
            outputs.insert(
                0,
                output(tracing.point, tracing.taken.saturating_sub(pump.len() as u64), 0),
            );
            let mut book = ledger.book();
            outputs
                .iter()
                .skip(is_sink.into())
                .for_each(|it| book.leave(it.left.point, it.left.count));
            outputs
                .iter()
                .skip(2)
                .for_each(|arm| book.link(tracing.point, arm.left.point, Way::Items));
        } else {
            return;
        }
        node.books = Some(Box::new(Books { input, outputs, stored }));
        self.book_stored(id);
    }

    /// As `Node::deliver`, for a node that has books.
    #[inline(never)]
    pub(super) fn deliver_and_book(&mut self, id: NodeId, clock: &mut Clock) -> (usize, Status) {
        let node = &mut self.nodes[id];
        let had_panicked = node.record.fate.is(Mark::Panicked);
        let (items, status) = node.deliver(clock);
        if node.rules.kind == Kind::Sink {
            self.book_stored(id);
        } else if items > 0 {
            let is_whole = had_panicked || !node.record.fate.is(Mark::Panicked);
            self.book_delivery(id, MAIN, items, is_whole);
        }
        (items, status)
    }

    fn book_stored(&self, id: NodeId) {
        let stored = self.nodes[id].books.as_ref().and_then(|books| books.stored.as_ref());
        if let Some((ledger, (point, count))) = self.ledger.as_ref().zip(stored) {
            ledger.book().leave(*point, count.load(Relaxed));
        }
    }

    /// For items that a node has just handed on from a port. Unless that `is_whole`, a panic may have
    /// kept any of them from a branch.
    #[inline(never)]
    pub(super) fn book_delivery(&mut self, id: NodeId, port: PortId, items: usize, is_whole: bool) {
        let (Some(ledger), Some(books)) = (&self.ledger, &self.nodes[id].books) else { return };
        let (Place { point, count: first }, len) =
            (books.outputs[port as usize].left, items as u64);
        let (mut book, node) = (ledger.book(), &self.nodes[id]);
        let edges = match &node.ports {
            Some(ports) if port != MAIN => ports.positions(port).len(),
            _ if node.branches.main_edges > 0 => node.branches.list.len(),
            _ => 0,
        };
        let needs_no_taker = node.record.fate.is(Mark::Broadcasts);
        let mut kept =
            if is_whole && (edges > 0 || (port == MAIN && needs_no_taker)) { len } else { 0 };
        for number in 0..edges {
            let node = &self.nodes[id];
            let position = match &node.ports {
                Some(ports) if port != MAIN => ports.positions(port)[number] as usize,
                _ => number,
            };
            let edge = node.branches.list[position].edge;
            let branch = &mut self.nodes[edge.to];
            let Some((books, cache)) = branch.books.as_mut().zip(branch.cache.as_ref()) else {
                continue;
            };
            if edge.port == port {
                let (lower, accepted) = (books.input.count, cache.accepted());
                books.input.count = accepted;
                let is_one_each = accepted - lower == len;
                let debt = if is_one_each {
                    Debt { upper: first, lower, len }
                } else {
                    Debt::for_all(first, accepted)
                };
                kept = if is_one_each || branch.rules.is_lossy() { kept } else { 0 };
                book.owe(point, books.input.point, debt);
            }
        }
        let node = &mut self.nodes[id];
        let Some(Books { outputs, .. }) = node.books.as_deref_mut() else { return };
        if let Some(ways) =
            node.ports.as_mut().filter(|_| port == MAIN).and_then(|it| it.ways.as_mut())
        {
            kept = ways.len() as u64;
            book_route(&mut book, outputs, ways.drain(..));
        }
        if kept < len {
            let loss = Loss {
                position: first + kept,
                fault: Fault::Lost,
                error: node.record.error_of_loss(),
            };
            book.lose(point, loss);
        }
        outputs[port as usize].left.count += len;
        book.leave(point, first + len);
    }
}

fn book_route(book: &mut Book, outputs: &mut [Output], ways: impl Iterator<Item = Option<PortId>>) {
    let Place { point, count: first } = outputs[MAIN as usize].left;
    for (upper, way) in (first..).zip(ways) {
        let Some(arm) = way.map(|arm| &mut outputs[arm as usize]) else { continue };
        book.owe(point, arm.left.point, Debt { upper, lower: arm.routed, len: 1 });
        arm.routed += 1;
    }
}
