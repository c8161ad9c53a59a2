//! A flush travels down the points. It passes each once all that had come before it has left, or is
//! kept there for good.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::book::Book;
use super::loss::{Fault, Loss};
use super::point::{Ask, Flushing, Origin, PointId, Wave, Way};
use super::watch::{Receipt, Watch};

impl Book {
    /// Its positions are those up to which the point has been flushed.
    pub fn flushed(&mut self, id: PointId) -> Arc<Watch> {
        Arc::clone(&self.origin(id).flushed)
    }

    /// Sees to it that the first `count` items of the point are flushed.
    pub fn flush(&mut self, id: PointId, count: u64) {
        self.arrive(id, count);
        let origin = self.origin(id);
        origin.wanted = origin.wanted.max(count);
        self.stirred.push(id);
    }

    /// For a point whose items are these calls.
    pub(super) fn flush_once_more(&mut self, id: PointId) -> Receipt {
        let calls = self.points[id].left + 1;
        self.origin(id).is_of_calls = true;
        self.leave(id, calls);
        self.flush(id, calls);
        self.flushed(id).receipt(calls)
    }

    pub(super) fn set_ask(&mut self, id: PointId, ask: Option<Arc<Ask>>) {
        let flushing = &mut self.points[id].flushing;
        (flushing.ask, flushing.cleared) = (ask, None);
        self.stirred.push(id);
    }

    /// Those of the first `count` items that have not left are kept.
    pub(super) fn clear(&mut self, id: PointId, count: u64) {
        self.points[id].flushing.cleared = Some(count);
        self.stirred.push(id);
    }

    pub(super) fn await_partners(&mut self, id: PointId, count: u64) {
        self.points[id].flushing.unpaired = count;
        self.stirred.push(id);
    }

    pub(super) fn origin(&mut self, id: PointId) -> &mut Origin {
        self.points[id].flushing.origin.get_or_insert_default()
    }

    fn wave(&mut self, origin: PointId) -> Option<&mut Wave> {
        self.points.get_mut(origin)?.flushing.origin.as_mut()?.wave.as_mut()
    }

    pub(super) fn move_waves(&mut self) {
        while let Some(id) = self.stirred.pop() {
            if self.points.contains(id) {
                self.begin_wave(id);
                self.let_waves_pass(id);
            }
        }
    }

    fn begin_wave(&mut self, id: PointId) {
        let point = &mut self.points[id];
        let is_due = |it: &&mut Box<Origin>| it.wave.is_none() && it.wanted > it.reached;
        if let Some(origin) = point.flushing.origin.as_mut().filter(is_due) {
            let goal = point.arrived;
            origin.wave = Some(Wave { goal, ..Wave::default() });
            self.visit(id, id, goal);
        }
    }

    fn visit(&mut self, origin: PointId, id: PointId, position: u64) {
        let (node, is_outside) = (self.points[id].node, self.points[id].outlasts_its_node);
        let only =
            self.points.get(origin).and_then(|it| it.flushing.origin.as_ref()?.only_nodes.as_ref());
        let is_wanted =
            id == origin || only.is_none_or(|nodes| nodes.contains(&node) && !is_outside);
        let Some(wave) = self.wave(origin).filter(|_| is_wanted) else { return };
        if wave.visited.get(&id).is_none_or(|&earlier| earlier < position) {
            wave.visited.insert(id, position);
            wave.waiting += 1;
            self.points[id].flushing.waves.insert((position, origin));
            self.stirred.push(id);
        }
    }

    fn let_waves_pass(&mut self, id: PointId) {
        let point = &mut self.points[id];
        let passable = match point.flushing.ask {
            _ if point.closing.is_some() => Some(u64::MAX),
            Some(_) => point.flushing.cleared.take(),
            None => point.flushing.cleared.max(Some(point.left)),
        };
        let mut passing = Vec::new();
        let waves = &mut point.flushing.waves;
        while waves.first().is_some_and(|&(position, _)| Some(position) <= passable) {
            passing.extend(waves.pop_first());
        }
        if let Some(ask) = &point.flushing.ask {
            let next = waves.first().map(|&(position, _)| position);
            ask.position.store(next.unwrap_or(u64::MAX), Ordering::Release);
            self.to_wake.extend(next.and_then(|_| ask.stage.take()));
        }
        if point.flushing.unpaired > point.left {
            self.let_calls_pass_unpaired(id, &mut passing);
        }
        passing.into_iter().for_each(|(position, origin)| self.pass(origin, id, position));
    }

    fn let_calls_pass_unpaired(&mut self, id: PointId, passing: &mut Vec<(u64, PointId)>) {
        let is_call = |origin| {
            let origin = self.points.get(origin).and_then(|it| it.flushing.origin.as_ref());
            origin.is_some_and(|origin| origin.is_of_calls)
        };
        let Flushing { waves, unpaired, .. } = &self.points[id].flushing;
        passing.extend(waves.iter().filter(|wave| wave.0 <= *unpaired && is_call(wave.1)));
        self.points[id].flushing.waves.retain(|wave| !passing.contains(wave));
    }

    fn pass(&mut self, origin: PointId, id: PointId, position: u64) {
        // What a source lost before the ledger began has no position of its own.
        let is_lost = |loss: &Loss| loss.fault == Fault::Lost && loss.position < position.max(1);
        let loss = self.points[id].loss.clone().filter(is_lost);
        for (lower, way) in self.points[id].below.clone() {
            match way {
                Way::Items => self.visit(origin, lower, self.points[lower].arrived),
                Way::Tokens => self
                    .wave(origin)
                    .into_iter()
                    .for_each(|it| _ = it.acks.insert((id, lower), position)),
                Way::Debts => {}
            }
        }
        let Some(wave) = self.wave(origin) else { return };
        wave.loss = wave.loss.take().or(loss);
        wave.waiting -= 1;
        if wave.waiting == 0 {
            self.visit_tokens(origin);
        }
    }

    /// The tokens of an ack wait for those of the acks below it, so this comes again until no more are due.
    fn visit_tokens(&mut self, origin: PointId) {
        let acks = self.wave(origin).map(|wave| wave.acks.clone()).unwrap_or_default();
        for ((items, tokens), position) in acks {
            let point = self.points.get(items).filter(|it| it.below.contains_key(&tokens));
            if let Some(due) = point.map(|point| point.handled.min(position)) {
                self.visit(origin, tokens, due);
            }
        }
        if self.wave(origin).is_some_and(|wave| wave.waiting == 0) {
            self.end_wave(origin);
        }
    }

    fn end_wave(&mut self, id: PointId) {
        let Some(origin) = &mut self.points[id].flushing.origin else { return };
        let Some(Wave { goal, loss, .. }) = origin.wave.take() else { return };
        let loss = loss.map(|loss| loss.at(origin.reached));
        origin.reached = goal;
        origin.flushed.update(goal, loss.as_ref(), None, &mut self.to_wake);
        self.stirred.push(id);
    }
}
