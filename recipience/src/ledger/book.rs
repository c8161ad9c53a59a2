//! The points of one flow, and how payments and losses travel up through them.

use std::mem;
use std::task::Waker;
use std::time::Duration;

use slab::Slab;

use super::debts::Debt;
use super::loss::{Fault, Loss};
use super::point::{Point, PointId, Way};
use crate::Error;

/// Above a `fold`, debts are not paid until the end. Once a flow has this many, a way that has
/// `FEW_DEBTS` gets no more, and its last one grows instead. Below an `ack` none is blurred so.
const MANY_DEBTS: usize = 1 << 16;
const FEW_DEBTS: usize = 16;

#[derive(Default)]
pub(crate) struct Book {
    pub(super) points: Slab<Point>,
    /// Until all that is under way has been booked, nothing counts as handled.
    pub(super) is_open: bool,
    debts: usize,
    /// The points of which more may be handled.
    pub(super) changed: Vec<PointId>,
    /// Those at which a wave may be able to go on.
    pub(super) stirred: Vec<PointId>,
    /// For after the lock.
    pub(super) to_wake: Vec<Waker>,
}

impl Book {
    pub fn link(&mut self, upper: PointId, lower: PointId, way: Way) {
        let known = self.points[upper].below.entry(lower).or_insert(way);
        *known = if way == Way::Debts { *known } else { way };
        self.points[lower].above.entry(upper).or_default();
        self.pass_loss_up(lower, upper);
    }

    /// So many have come to the point.
    pub fn arrive(&mut self, id: PointId, count: u64) {
        let point = &mut self.points[id];
        point.note_arrivals(count);
        if point.closing.is_some() {
            self.lose_the_rest(id);
        }
    }

    /// So many have left the point, and their debts are booked.
    pub fn leave(&mut self, id: PointId, count: u64) {
        let point = &mut self.points[id];
        if count > point.left {
            point.left = count;
            point.note_arrivals(count);
            let is_in_debt = point.unpaid.first().is_some_and(|(first, _)| first <= point.handled);
            self.changed.extend((!is_in_debt).then_some(id));
            self.stirred.extend(point.flushing.waits_for_items().then_some(id));
        }
    }

    pub fn owe(&mut self, upper: PointId, lower: PointId, debt: Debt) {
        self.arrive(lower, debt.end());
        let point = &mut self.points[lower];
        let Some(debt) = debt.after(point.handled) else { return };
        let debts = point.above.get_mut(&upper).expect("a debt follows a link");
        let before = debts.len();
        if point.loss.as_ref().is_some_and(|loss| debts.end() > loss.position) {
            return;
        } else if !point.is_exact && before >= FEW_DEBTS && self.debts >= MANY_DEBTS {
            debts.blur(debt);
        } else {
            debts.push(debt);
        }
        self.debts += debts.len() - before;
        let is_lost = point.loss.is_some();
        if before == 0 {
            point.awaited.insert((debt.lower, upper));
            self.points[upper].unpaid.insert((debt.upper, lower));
        }
        if is_lost {
            self.pass_loss_up(lower, upper);
        }
    }

    fn pass_loss_up(&mut self, lower: PointId, upper: PointId) {
        self.loss_above(lower, upper).into_iter().for_each(|loss| self.spread(upper, loss));
    }

    /// For a loss that begins at this point.
    pub fn lose(&mut self, id: PointId, loss: Loss) {
        let own = &mut self.points[id].own_fault;
        *own = own.filter(|&own| own > loss.fault).or(Some(loss.fault));
        self.spread(id, loss);
    }

    pub fn close(&mut self, id: PointId, error: &Error) {
        self.points[id].closing.get_or_insert_with(|| error.clone());
        self.lose_the_rest(id);
        self.changed.push(id);
        self.stirred.push(id);
    }

    pub fn close_all(&mut self, error: &Error) {
        self.ids().into_iter().for_each(|id| self.close(id, error));
    }

    pub fn open(&mut self) {
        self.is_open = true;
        self.changed = self.ids();
        self.stirred = self.ids();
    }

    fn ids(&self) -> Vec<PointId> {
        self.points.iter().map(|(id, _)| id).collect()
    }

    fn lose_the_rest(&mut self, id: PointId) {
        let point = &self.points[id];
        if let Some(error) = point.closing.clone().filter(|_| point.left < point.arrived) {
            let is_kept_back = point.own_fault == Some(Fault::KeptBack);
            let fault = if is_kept_back { Fault::KeptBack } else { Fault::Lost };
            self.spread(id, Loss { position: point.left, fault, error });
        }
    }

    fn loss_above(&self, lower: PointId, upper: PointId) -> Option<Loss> {
        let (loss, above) = (self.points[lower].loss.as_ref()?, &self.points[upper]);
        let waiting =
            self.points[lower].above[&upper].first_from(loss.position).map(|debt| debt.upper);
        // Whoever asks must hear at once that there can be no answer, with no item under way too.
        let is_hopeless = loss.fault == Fault::Untraceable && above.below[&lower] != Way::Tokens;
        Some(loss.at(waiting.or(is_hopeless.then_some(above.left))?))
    }

    fn spread(&mut self, id: PointId, loss: Loss) {
        let mut unbooked = vec![(id, loss)];
        while let Some((id, loss)) = unbooked.pop() {
            let Some(loss) = loss.beside(self.points[id].loss.as_ref()) else { continue };
            self.points[id].loss = Some(loss);
            self.changed.push(id);
            let above = self.points[id].above.keys();
            unbooked.extend(above.filter_map(|&upper| Some((upper, self.loss_above(id, upper)?))));
        }
    }

    /// Works out what the changes since the last call mean.
    #[inline]
    pub(super) fn settle(&mut self) {
        if self.changed.is_empty() && self.stirred.is_empty() {
            return;
        }
        if self.is_open {
            while let Some(id) = self.changed.pop() {
                self.pay(id);
            }
            self.move_waves();
        } else {
            self.changed.clear();
            self.stirred.clear();
        }
    }

    fn pay(&mut self, id: PointId) {
        let Some(point) = self.points.get_mut(id) else { return };
        let unpaid = point.unpaid.first().map(|(position, _)| position);
        let lost = point.loss.as_ref().map(|loss| loss.position);
        let handled = unpaid.into_iter().chain(lost).fold(point.left, u64::min).max(point.handled);
        point.handled = handled;
        if let Some(watch) = &point.watch {
            let closing = point.closing.as_ref().map(|error| (point.arrived, error));
            watch.update(handled, point.loss.as_ref(), closing, &mut self.to_wake);
        }
        while let Some((from, upper)) = self.points[id].awaited.first().filter(|it| it.0 < handled)
        {
            let point = &mut self.points[id];
            point.awaited.remove((from, upper));
            let debts = point.above.get_mut(&upper).expect("a debt follows a link");
            let paid = debts.first();
            self.debts -= debts.len();
            debts.pay(handled);
            self.debts += debts.len();
            let next = debts.first();
            next.into_iter().for_each(|debt| point.awaited.insert((debt.lower, upper)));
            let unpaid = &mut self.points[upper].unpaid;
            paid.into_iter().for_each(|debt| unpaid.remove((debt.upper, id)));
            next.into_iter().for_each(|debt| unpaid.insert((debt.upper, id)));
            self.changed.push(upper);
        }
    }

    /// Forgets the points of a node that has gone, each once all below it have been forgotten.
    pub(super) fn abandon(&mut self, mut ids: Vec<PointId>) -> Vec<Point> {
        ids.iter().for_each(|&id| self.points[id].is_abandoned = true);
        let mut forgotten = Vec::new();
        while let Some(id) = ids.pop() {
            if !self.points.get(id).is_some_and(|it| it.is_abandoned && it.below.is_empty()) {
                continue;
            }
            let mut point = self.points.remove(id);
            for (upper, debts) in mem::take(&mut point.above) {
                let above = &mut self.points[upper];
                above.below.remove(&id);
                debts.first().into_iter().for_each(|debt| above.unpaid.remove((debt.upper, id)));
                self.debts -= debts.len();
                ids.push(upper);
            }
            forgotten.push(point);
        }
        forgotten
    }

    /// The first position of a point, from `from` on, that a debt may wait for.
    pub(super) fn first_awaited(&self, id: PointId, from: u64) -> Option<u64> {
        let debts = self.points[id].above.values();
        debts.filter_map(|debts| debts.first_from(from)).map(|debt| debt.lower).min()
    }

    /// `None` if no point is watched.
    pub(super) fn age_of_the_oldest(&self) -> Option<Duration> {
        let age = |point: &Point| {
            let ages = point.ages.as_ref()?;
            Some(if point.waits() { ages.oldest(point.handled) } else { Duration::ZERO })
        };
        self.points.iter().filter_map(|(_, point)| age(point)).max()
    }

    /// The point at which the oldest item rests that somebody waits for.
    pub(super) fn oldest_unhandled(&self) -> Option<PointId> {
        let watched = self.points.iter().find(|(_, it)| it.watch.is_some() && it.waits());
        let Some((mut id, _)) = watched else {
            let flushing = self.points.iter().find(|(_, it)| !it.flushing.waves.is_empty());
            return flushing.map(|(id, _)| id);
        };
        while let Some((_, lower)) = self.points[id].unpaid.first() {
            id = lower;
        }
        Some(id)
    }
}
