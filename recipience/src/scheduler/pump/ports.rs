//! Fills a node's ports, and empties them as far as their branches have room.

use std::any::Any;
use std::sync::Arc;

use super::arm::Choice;
use super::fan::Outflow;
use super::port::{CATCH, Port, PortId};
use crate::Error;
use crate::record::{Record, Tally};

/// Routes a whole batch, a `Vec`, and counts the items that the user's function has finished with.
type Router = Box<dyn FnMut(&mut dyn Any, Choice<'_>, &mut usize) + Send>;

pub(crate) struct Ports {
    /// The catch, and then the arms.
    ports: Vec<Port>,
    /// Those at which something waits, so that a step costs nothing for the others.
    pub loaded: Vec<PortId>,
    waiting: usize,
    router: Option<Router>,
    /// For a ledger: the arm of each item that the route has dealt with, unless it was skipped.
    pub ways: Option<Vec<Option<PortId>>>,
    tally: Tally,
}

impl Ports {
    pub fn new(record: &Arc<Record>) -> Self {
        let (ports, tally) = (vec![Port::of::<Error>()], Tally::new(record));
        Self { ports, loaded: Vec::new(), waiting: 0, router: None, ways: None, tally }
    }

    pub fn add_arm<U: Send + 'static>(&mut self) -> PortId {
        self.ports.push(Port::of::<U>());
        self.ports.len() as PortId
    }

    pub fn route_by<T: 'static>(&mut self, mut choose: impl FnMut(T, Choice<'_>) + Send + 'static) {
        self.router = Some(Box::new(move |batch, mut choice, chosen| {
            let batch = batch.downcast_mut::<Vec<T>>().expect("a route has its node's item type");
            for item in batch.drain(..) {
                choose(item, choice.again());
                *chosen += 1;
            }
        }));
    }

    pub fn routes(&self) -> bool {
        self.router.is_some()
    }

    /// From now on a route notes its `ways`. Gives how many items wait at each arm.
    pub fn trace(&mut self) -> impl Iterator<Item = usize> {
        self.ways = self.routes().then(Vec::new);
        self.ports[1..].iter().map(|arm| arm.typed.waiting())
    }

    fn port(&mut self, port: PortId) -> &mut Port {
        &mut self.ports[(port - CATCH) as usize]
    }

    pub fn positions(&self, port: PortId) -> &[u32] {
        &self.ports[(port - CATCH) as usize].positions
    }

    pub fn attach(&mut self, port: PortId, position: u32, outflow: Outflow) {
        self.port(port).positions.push(position);
        self.port(port).typed.attach(outflow);
    }

    /// An edge has moved among the node's branches, or has gone.
    pub fn move_edge(&mut self, id: PortId, from: u32, to: Option<u32>) {
        let port = self.port(id);
        let index =
            port.positions.iter().position(|&known| known == from).expect("it is this port's");
        if let Some(to) = to {
            return port.positions[index] = to;
        }
        port.positions.swap_remove(index);
        port.typed.swap_remove(index);
        if id == CATCH && port.positions.is_empty() {
            self.tally.record.extras().catcher.stop_catching();
        }
    }

    #[inline]
    pub fn route<T: 'static>(&mut self, batch: &mut Vec<T>) -> Result<(), Error> {
        let items = batch.len();
        if self.ways.is_none() { self.route_all(batch, items) } else { self.route_singly(batch) }
    }

    /// Only so can it be told which arm each took, at no cost to a route that has no ledger.
    #[inline(never)]
    fn route_singly<T: 'static>(&mut self, batch: &mut Vec<T>) -> Result<(), Error> {
        let (mut items, mut one) = (batch.drain(..), Vec::with_capacity(1));
        let routed = items.try_for_each(|item| {
            one.push(item);
            self.route_all(&mut one, 1).map(|()| self.note_way())
        });
        routed.and(self.tally.record.discard(items.len(), items))
    }

    fn note_way(&mut self) {
        let mut loaded = self.loaded.iter().rev().copied();
        let way = loaded.find(|&id| self.ports[(id - CATCH) as usize].has_grown());
        self.ways.iter_mut().for_each(|ways| ways.push(way));
    }

    fn route_all(&mut self, batch: &mut dyn Any, items: usize) -> Result<(), Error> {
        let (record, mut chosen) = (&self.tally.record, 0);
        let Some(router) = &mut self.router else { return Ok(()) };
        let choice =
            Choice { route: record.key(), ports: &mut self.ports, loaded: &mut self.loaded };
        let routed = record.catch(|| router(batch, choice, &mut chosen));
        let at_ports =
            self.loaded.iter().map(|&id| self.ports[(id - CATCH) as usize].typed.waiting());
        let sent = at_ports.sum::<usize>() - self.waiting;
        self.waiting += sent;
        record.counts.skipped.add(chosen.saturating_sub(sent));
        record.count_dropped(items - chosen.max(sent));
        routed
    }

    pub fn load_caught_errors(&mut self) {
        let has_errors = self.tally.record.extras_if_any().is_some_and(|e| e.catcher.has_errors());
        if has_errors && !self.loaded.contains(&CATCH) {
            self.loaded.push(CATCH);
        }
    }

    /// For a port that has been taken out of `loaded`, and goes back there unless all fits in `room`.
    /// Gives how many items went.
    pub fn flush(&mut self, id: PortId, room: usize) -> Result<usize, Error> {
        let (record, port) = (&self.tally.record, &mut self.ports[(id - CATCH) as usize]);
        self.waiting -= port.typed.waiting();
        let mut errors_stay = false;
        if id == CATCH {
            let errors = port.typed.items().downcast_mut().expect("a catch has errors");
            errors_stay = record.take_caught(errors, room);
            // An error that was caught just before its branch went has nowhere to go.
            if let Some(first) = errors.first().filter(|_| port.positions.is_empty()).cloned() {
                record.count_dropped(errors.drain(..).len());
                return Err(record.blame(first));
            }
        }
        let waiting = port.typed.waiting();
        let count = waiting.min(room);
        let flushed = record.catch(|| port.typed.flush(count));
        match flushed {
            Err(_) => record.count_dropped(waiting),
            Ok(()) if port.positions.is_empty() => record.count_dropped(count),
            Ok(()) if id == CATCH => record.extras().caught.add_alone(count),
            Ok(()) => record.counts.handed_on.add_alone(count),
        }
        port.seen = port.typed.waiting();
        self.waiting += port.seen;
        self.loaded.extend((errors_stay || port.seen > 0).then_some(id));
        flushed.map(|()| count)
    }

    /// After all that were loaded have been flushed.
    pub fn count_waiting(&mut self) {
        self.tally.set(self.waiting, false);
    }
}

impl Drop for Ports {
    fn drop(&mut self) {
        self.tally.record.close_catch();
    }
}
