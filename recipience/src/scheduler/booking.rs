//! Tells the ledger which items have crossed which edge. The stages speak for themselves.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::books::{Books, Output, Place};
use super::graph::Graph;
use super::node::Node;
use super::opening::account_of;
use super::pump::{MAIN, PortId, Ports};
use super::rules::Kind;
use crate::base::clock::Clock;
use crate::cache::{Status, book_outlet};
use crate::ledger::{Account, Book, Debt, FIRST, Fault, Ledger, Loss, Tracing, Way};
use crate::record::{Mark, NodeId, Record};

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
        let feeder = node.inputs.first().and_then(|input| self.nodes.0.get(input.from as usize));
        let is_own_outlet = feeder.is_some_and(|feeder| feeder.own_outlet == Some(id));
        let node = &mut self.nodes[id];
        let Some(account) = account_of(&node.record, ledger) else { return };
        let account = Arc::clone(account);
        node.books = match node.cache.as_ref().filter(|_| node.rules.kind == Kind::Outlet) {
            Some(cache) => {
                let point = book_outlet(&node.record, &account, &**cache, !is_own_outlet);
                let input = Place { point, count: cache.accepted() };
                Some(Box::new(Books { input, outputs: Vec::new(), stored: None }))
            }
            None => node.trace(&account),
        };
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
        let (from, len) = (books.outputs[port as usize].left, items as u64);
        let (mut book, node) = (ledger.book(), &self.nodes[id]);
        let edges = node.edges_from(port);
        let needs_no_taker = port == MAIN && node.record.fate.is(Mark::Broadcasts);
        let mut have_arrived = is_whole && (needs_no_taker || !edges.is_empty());
        for to in edges {
            have_arrived &= self.nodes[to].book_arrival(&mut book, from, len);
        }
        let node = &mut self.nodes[id];
        let Some(Books { outputs, .. }) = node.books.as_deref_mut() else { return };
        let ways = node.ports.as_mut().filter(|_| port == MAIN).and_then(|it| it.ways.as_mut());
        let safe = match ways {
            Some(ways) => book_route(&mut book, outputs, ways),
            None if have_arrived => len,
            None => 0,
        };
        if safe < len {
            let error = node.record.error_of_loss();
            book.lose(from.point, Loss { position: from.count + safe, fault: Fault::Lost, error });
        }
        outputs[port as usize].left.count += len;
        book.leave(from.point, from.count + len);
    }
}

impl Node {
    /// Gives its stages their trails. `None` if it has finished.
    fn trace(&mut self, account: &Arc<Account>) -> Option<Box<Books>> {
        let (pump, is_sink) = (self.pump.as_mut()?, self.rules.kind == Kind::Sink);
        let (count, taken) =
            self.cache.as_ref().map_or((0, 0), |it| (it.accepted(), it.level().taken));
        account.ledger.book().arrive(account.input, count);
        // Before the stages, whose debts to the catch must come after its lump.
        let ports = self.ports.as_mut().map(|ports| trace_ports(ports, &self.record, account));
        let mut outputs = ports.unwrap_or_default();

        let catch = outputs.first().map(|catch| catch.left.point);
        let mut tracing = Tracing::new(account, account.input, taken, catch);
        tracing.is_in_a_sink = is_sink && self.cache.is_some();
        pump.trace(&mut tracing);
        let main =
            Place { point: tracing.point, count: tracing.taken.saturating_sub(pump.len() as u64) };
        let mut book = account.ledger.book();
        if !is_sink {
            book.leave(main.point, main.count);
        }
        outputs.iter().skip(1).for_each(|arm| book.link(main.point, arm.left.point, Way::Items));
        outputs.insert(0, Output { left: main, routed: 0 });
        let input = Place { point: account.input, count };
        Some(Box::new(Books { input, outputs, stored: tracing.stored.take() }))
    }

    fn edges_from(&self, port: PortId) -> SmallVec<[NodeId; 8]> {
        let to = |&position: &u32| self.branches.list[position as usize].edge.to;
        match &self.ports {
            Some(ports) if port != MAIN => ports.positions(port).iter().map(to).collect(),
            _ if self.branches.main_edges == 0 => SmallVec::new(),
            _ => {
                self.branches.edges().filter(|edge| edge.port == MAIN).map(|edge| edge.to).collect()
            }
        }
    }

    /// For `len` items that were handed to it. Says whether each is in its cache or was shed.
    fn book_arrival(&mut self, book: &mut Book, from: Place, len: u64) -> bool {
        let Some((books, cache)) = self.books.as_mut().zip(self.cache.as_ref()) else {
            return true;
        };
        let accepted = cache.accepted();
        let lower = mem::replace(&mut books.input.count, accepted);
        let is_one_each = accepted - lower == len;
        let one_each = Debt { upper: from.count, lower, len };
        let debt = if is_one_each { one_each } else { Debt::for_all(from.count, accepted) };
        book.owe(from.point, books.input.point, debt);
        is_one_each || self.rules.is_lossy()
    }
}

/// Gives the catch and then the arms. What waits at each is a lump, which the node's input waits for.
fn trace_ports(ports: &mut Ports, record: &Record, account: &Account) -> Vec<Output> {
    let output =
        |count, routed| Output { left: Place { point: account.add_point(routed), count }, routed };
    let catch = output(record.extras().caught.get(), record.errors_caught());
    let arms = ports.trace().map(|waiting| output(FIRST - waiting as u64, FIRST));
    let outputs = Vec::from_iter([catch].into_iter().chain(arms));
    let mut book = account.ledger.book();
    for Output { left, routed } in &outputs {
        book.link(account.input, left.point, Way::Debts);
        book.owe(account.input, left.point, Debt::for_all(0, *routed));
        book.leave(left.point, left.count);
    }
    outputs
}

/// Gives how many items the route has dealt with, which is all unless it panicked.
fn book_route(book: &mut Book, outputs: &mut [Output], ways: &mut Vec<Option<PortId>>) -> u64 {
    let items = ways.len() as u64;
    let Place { point, count: first } = outputs[MAIN as usize].left;
    for (upper, way) in (first..).zip(ways.drain(..)) {
        let Some(arm) = way.map(|arm| &mut outputs[arm as usize]) else { continue };
        book.owe(point, arm.left.point, Debt { upper, lower: arm.routed, len: 1 });
        arm.routed += 1;
    }
    items
}
