//! Pulling a batch in slices of time, and delivering it.

use std::any::Any;
use std::mem;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use smallvec::SmallVec;

use super::fan::{Copier, Outflow, hand_out};
use super::history::AnyHistory;
use super::port::{CATCH, Choice, MAIN, PortId, PortTurn};
use super::ports::Ports;
use crate::Error;
use crate::base::clock::{Clock, SLICE, Stride};
use crate::cache::{Cache, Status, chunk_len};
use crate::record::{Record, Signal};
use crate::stage::Feed;

/// A node that works for this long is worth waking another worker for the flow's newest task.
const A_WHILE: Duration = Duration::from_micros(10);

pub(crate) struct Delivery {
    pub items: usize,
    /// `End` only once everything before the ending has been handed on.
    pub status: Status,
}

pub(crate) trait AnyPump: Send {
    /// Gathers up to `quota` results, for one time slice at most.
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record);

    /// Hands on up to `room` of the gathered results. `turns` has one for each port, by id, or is
    /// empty for a node that has neither ports nor a history.
    fn deliver(&mut self, room: usize, turns: &mut [PortTurn], record: &Record) -> Delivery;

    fn attach(&mut self, port: PortId, outflow: Outflow);

    /// `branch` is the address of its cache.
    fn swap_remove(&mut self, position: usize, port: PortId, branch: usize, record: &Record);

    /// Takes what `history_of` gave.
    fn keep(&mut self, history: &mut dyn Any);

    /// Counts what it still holds as dropped.
    fn abandon(&mut self, record: &Record);

    fn as_any(&mut self) -> &mut dyn Any;
}

pub(crate) struct Pump<T> {
    pub feed: Feed<T>,
    batch: Vec<T>,
    status: Status,
    /// In the order of the node's edges. `None` for one that starts from another port.
    branches: SmallVec<[Option<Arc<Cache<T>>>; 2]>,
    extras: Option<Box<Extras<T>>>,
    stride: Stride,
    /// In its last timed pull.
    took_a_while: bool,
    is_sink: bool,
}

/// What a node in a plain chain never needs.
struct Extras<T> {
    copier: Copier<T>,
    history: Option<Box<dyn AnyHistory<T>>>,
    ports: Option<Ports>,
}

impl<T: 'static> Pump<T> {
    pub fn new(feed: Feed<T>, is_sink: bool) -> Self {
        Self {
            feed,
            batch: Vec::new(),
            status: Status::More,
            branches: SmallVec::new(),
            extras: None,
            stride: Stride::new(),
            took_a_while: false,
            is_sink,
        }
    }

    pub fn add_arm<U: Send + 'static>(&mut self) -> PortId {
        self.ports().add_arm::<U>()
    }

    pub fn route_by(&mut self, choose: impl FnMut(T, Choice<'_>) + Send + 'static) {
        self.ports().route_by(choose);
    }

    fn extras(&mut self) -> &mut Extras<T> {
        let empty = || Box::new(Extras { copier: Copier::default(), history: None, ports: None });
        self.extras.get_or_insert_with(empty)
    }

    fn ports(&mut self) -> &mut Ports {
        self.extras().ports.get_or_insert_default()
    }

    /// Goes on from what `pull` has found without the clock.
    #[inline(never)]
    fn gather(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record) {
        let most = quota.min(chunk_len::<T>());
        if let Feed::Cache(_) = self.feed {
            let room = most.saturating_sub(self.batch.len());
            self.status = self.feed.pull(cx, &mut self.batch, room, record);
        } else {
            self.gather_for_a_slice(cx, most, clock, record);
        }
        self.look_past_quota(cx, quota, record);
    }

    /// It may be blocked next, and must first find an ending or ask to be woken.
    fn look_past_quota(&mut self, cx: &mut Context<'_>, quota: usize, record: &Record) {
        if quota > 0 && self.batch.len() >= quota && matches!(self.status, Status::More) {
            self.status = self.feed.pull(cx, &mut self.batch, 0, record);
        }
    }

    fn gather_for_a_slice(
        &mut self,
        cx: &mut Context<'_>,
        most: usize,
        clock: &mut Clock,
        record: &Record,
    ) {
        if !clock.is_running() {
            clock.lap();
        }
        let mut spent = Duration::ZERO;
        loop {
            if self.took_a_while || spent >= A_WHILE {
                record.link.flow().into_iter().for_each(Signal::free_newest_task);
            }
            let before = self.batch.len();
            let asked = most.saturating_sub(before).min(self.stride.items());
            self.status = self.feed.pull_results(cx, &mut self.batch, asked, record);
            let has_more = matches!(self.status, Status::More);
            let took = clock.lap_of(asked.max(1));
            self.stride.adapt(asked, has_more || self.batch.len() - before == asked, took);
            record.counts.busy_nanos.add_alone(took.as_nanos() as usize);
            spent += took;
            if !has_more || self.batch.len() >= most || spent >= SLICE {
                self.took_a_while = spent >= A_WHILE;
                return;
            }
        }
    }

    #[inline(never)]
    fn deliver_by_port(
        &mut self,
        room: usize,
        turns: &mut [PortTurn],
        record: &Record,
    ) -> Delivery {
        // A replay uses room that was measured before it.
        let has_replayed = turns.first_mut().is_some_and(|turn| self.replay(turn, record));
        let items = if has_replayed { 0 } else { self.batch.len().min(room) };
        if items > 0 {
            self.hand_on(items, record);
        }
        if let Some(main) = turns.first_mut() {
            main.delivered += items;
            self.flush_ports(turns, record);
        }
        let has_more = !self.batch.is_empty() || turns.iter().any(|turn| turn.is_jammed);
        Delivery { items, status: if has_more { Status::More } else { self.status.clone() } }
    }

    fn hand_on(&mut self, count: usize, record: &Record) {
        // Results stay behind only when a hub adds a small branch between a pull and its delivery.
        let staying = (count < self.batch.len()).then(|| self.batch.split_off(count));
        let handed = self.hand_out(record);
        let unhanded = staying.map(|staying| mem::replace(&mut self.batch, staying));
        if let Err(panic) = handed {
            let staying = if unhanded.is_some() { self.batch.len() } else { 0 };
            let _ = record.dispose(unhanded);
            self.lose_batch(staying, panic, record);
        }
    }

    #[inline]
    fn hand_out(&mut self, record: &Record) -> Result<(), Error> {
        let count = self.batch.len();
        let (batch, branches) = (&mut self.batch, &self.branches);
        let had_takers = match self.extras.as_deref_mut() {
            Some(Extras { copier, history, ports: Some(ports) }) if ports.routes() => {
                let copied = record.guard(&mut || {
                    history.iter_mut().for_each(|history| history.remember(batch));
                    for branch in branches.iter().flatten() {
                        copier.give_copies(batch, branch);
                    }
                });
                match copied {
                    Ok(()) => return ports.route(batch, count, record),
                    Err(panic) => Err(panic),
                }
            }
            extras => record.catch(|| {
                let copier = extras.map(|Extras { copier, history, .. }| {
                    history.iter_mut().for_each(|history| history.remember(batch));
                    copier
                });
                hand_out(batch, branches.iter().flatten(), copier)
            }),
        };
        match had_takers {
            Ok(had_takers) if had_takers || self.is_sink => {
                record.counts.handed_on.add_alone(count)
            }
            _ => record.count_dropped(count),
        }
        had_takers.map(drop)
    }

    #[cold]
    fn lose_batch(&mut self, items: usize, panic: Error, record: &Record) {
        record.count_dropped(items);
        let _ = record.dispose(mem::take(&mut self.batch));
        self.fail(panic, record);
    }

    #[cold]
    fn fail(&mut self, error: Error, record: &Record) {
        record.announce(&error);
        self.status = Status::End(Err(error));
    }

    /// Says whether there was anything to replay.
    fn replay(&mut self, turn: &mut PortTurn, record: &Record) -> bool {
        let history = self.extras.as_mut().and_then(|extras| extras.history.as_mut());
        let Some(history) = history.filter(|history| history.is_owed()) else { return false };
        turn.delivered = 1;
        match record.guard(&mut || history.replay(turn.room)) {
            Ok(()) => turn.is_jammed = history.is_owed(),
            Err(panic) => {
                let _ = record.dispose(self.extras().history.take());
                self.fail(panic, record);
            }
        }
        true
    }

    fn flush_ports(&mut self, turns: &mut [PortTurn], record: &Record) {
        if let Some(ports) = self.extras.as_mut().and_then(|extras| extras.ports.as_mut()) {
            ports.flush(turns, record).unwrap_or_else(|error| self.fail(error, record));
        }
    }
}

impl<T: Send + 'static> AnyPump for Pump<T> {
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record) {
        if let Status::End(_) = self.status {
            return;
        }
        // A node that was quick last time is asked for two, to learn whether there is only one.
        let may_have_few = quota <= 2 || matches!(self.status, Status::Pending);
        if may_have_few && !clock.is_running() && self.stride.items() > 1 && self.batch.is_empty() {
            self.status = self.feed.pull_results(cx, &mut self.batch, quota.min(2), record);
            if !matches!(self.status, Status::More) {
                return;
            } else if self.batch.len() >= quota {
                return self.look_past_quota(cx, quota, record);
            }
        }
        self.gather(cx, quota, clock, record);
    }

    fn deliver(&mut self, room: usize, turns: &mut [PortTurn], record: &Record) -> Delivery {
        let items = self.batch.len();
        match (&self.extras, self.branches.as_slice()) {
            (None, [Some(only)]) if items <= room && turns.is_empty() => {
                if items > 0 {
                    match record.catch(|| only.push_batch(&mut self.batch)) {
                        Ok(()) => record.counts.handed_on.add_alone(items),
                        Err(panic) => self.lose_batch(items, panic, record),
                    }
                }
                Delivery { items, status: self.status.clone() }
            }
            _ => self.deliver_by_port(room, turns, record),
        }
    }

    fn attach(&mut self, port: PortId, outflow: Outflow) {
        if port != MAIN {
            self.branches.push(None);
            return self.ports().port(port).attach(outflow);
        }
        let (into, copy) = outflow.typed();
        if copy.is_some() {
            let extras = self.extras();
            extras.copier.copy = copy;
            extras.history.iter_mut().for_each(|history| history.owe_to(&into));
        }
        self.branches.push(Some(into));
    }

    fn swap_remove(&mut self, position: usize, port: PortId, branch: usize, record: &Record) {
        self.branches.swap_remove(position);
        if self.branches.len() < self.branches.capacity() / 4 {
            self.branches.shrink_to_fit();
        }
        if port != MAIN {
            let side = self.ports().port(port);
            side.detach(branch);
            if port == CATCH && !side.has_branches() {
                record.extras().catcher.stop_catching();
            }
        }
    }

    fn keep(&mut self, history: &mut dyn Any) {
        let new = history.downcast_mut::<Option<Box<dyn AnyHistory<T>>>>().and_then(Option::take);
        let mut new = new.expect("a history has its node's item type");
        match &mut self.extras().history {
            Some(old) => *old.limit() = *new.limit(),
            none => *none = Some(new),
        }
    }

    fn abandon(&mut self, record: &Record) {
        record.count_dropped(self.batch.len());
        if let Some(ports) = self.extras.as_mut().and_then(|extras| extras.ports.as_mut()) {
            ports.abandon(record);
        }
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}
