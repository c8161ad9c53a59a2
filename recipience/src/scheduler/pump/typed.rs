//! Pulling a batch in slices of time, and delivering it.

use std::any::Any;
use std::mem;
use std::task::Context;
use std::time::Duration;

use super::fan::{Cloning, Fan, Outflow};
use super::ports::Ports;
use crate::Error;
use crate::base::clock::{Clock, SLICE};
use crate::base::cost::Cost;
use crate::cache::{Status, chunk_len};
use crate::ledger::Tracing;
use crate::record::{Mark, Record, Signal};
use crate::stage::Feed;

/// A node that works for this long is worth waking another worker for the flow's newest task.
const A_WHILE: Duration = Duration::from_micros(10);

pub(crate) trait AnyPump: Send {
    /// Gathers up to `quota` results, for one time slice at most.
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record);

    /// Hands on up to `room` of the gathered results, and gives their number. The status is `End` only
    /// once all before the ending have been handed on.
    fn deliver(
        &mut self,
        room: usize,
        ports: Option<&mut Ports>,
        record: &Record,
    ) -> (usize, Status);

    fn fail(&mut self, error: Error, record: &Record);

    /// `None` stands for an edge from another port. Gives how many items of its history the branch got.
    fn attach(&mut self, outflow: Option<Outflow>, record: &Record) -> usize;

    fn swap_remove(&mut self, position: usize);

    fn keep_last(&mut self, items: usize, copy: Cloning);

    /// How many results it has gathered.
    fn len(&self) -> usize;

    fn trace(&mut self, tracing: &mut Tracing);

    fn as_any(&mut self) -> &mut dyn Any;
}

pub(crate) struct Pump<T> {
    pub feed: Feed<T>,
    batch: Vec<T>,
    status: Status,
    fan: Fan<T>,
    cost: Cost,
    is_sink: bool,
}

impl<T: Send + 'static> Pump<T> {
    pub fn new(feed: Feed<T>, is_sink: bool) -> Self {
        let (fan, cost) = Default::default();
        Self { feed, batch: Vec::new(), status: Status::More, fan, cost, is_sink }
    }

    #[inline(never)]
    fn gather(&mut self, cx: &mut Context<'_>, most: usize, clock: &mut Clock, record: &Record) {
        if let Feed::Cache(_) = self.feed {
            let room = most.saturating_sub(self.batch.len());
            return self.status = self.feed.pull(cx, &mut self.batch, room, record);
        } else if !clock.is_running() {
            clock.lap(0);
        }
        if self.cost.per_item().is_some_and(|cost| cost * most as u32 >= A_WHILE) {
            record.link.flow().into_iter().for_each(Signal::free_newest_task);
        }
        let mut spent = Duration::ZERO;
        loop {
            let before = self.batch.len();
            let asked = most.saturating_sub(before).min(self.cost.stride());
            self.status = self.feed.pull(cx, &mut self.batch, asked, record);
            let has_more = matches!(self.status, Status::More);
            let took = clock.lap(asked.max(1));
            self.cost.note(if has_more { asked } else { self.batch.len() - before }, took);
            record.counts.busy_nanos.add_alone(took.as_nanos() as usize);
            spent += took;
            if !has_more || self.batch.len() >= most || spent >= SLICE {
                return;
            }
        }
    }

    #[inline]
    fn hand_out(&mut self, ports: Option<&mut Ports>, record: &Record) -> Result<(), Error> {
        let count = self.batch.len();
        let had_takers = match ports.filter(|ports| ports.routes()) {
            Some(ports) => match record.guard(&mut || self.fan.give_copies_to_all(&self.batch)) {
                Ok(()) => return ports.route(&mut self.batch),
                Err(panic) => Err(panic),
            },
            None => record.catch(|| self.fan.hand_out(&mut self.batch)),
        };
        match had_takers {
            Ok(had_takers) if had_takers || self.is_sink => {
                record.counts.handed_on.add_alone(count)
            }
            Ok(_) if record.fate.is(Mark::Broadcasts) => record.count_shed(count),
            _ => record.count_dropped(count),
        }
        had_takers.map(drop)
    }
}

impl<T: Send + 'static> AnyPump for Pump<T> {
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record) {
        if let Status::End(_) = self.status {
            return;
        }
        // A quick node is asked for two, so that a lone item needs no clock: the row "round trip, flow".
        let may_have_few = quota <= 2 || matches!(self.status, Status::Pending);
        let skips_clock = may_have_few
            && !clock.is_running()
            && self.batch.is_empty()
            && self.cost.per_item().is_some_and(|cost| cost < SLICE / 8);
        if skips_clock {
            self.status = self.feed.pull(cx, &mut self.batch, quota.min(2), record);
        }
        if !skips_clock || (matches!(self.status, Status::More) && self.batch.len() < quota) {
            self.gather(cx, quota.min(chunk_len::<T>()), clock, record);
        }
        // It may be blocked next, and must first find an ending or ask to be woken.
        if quota > 0 && self.batch.len() >= quota && matches!(self.status, Status::More) {
            self.status = self.feed.pull(cx, &mut self.batch, 0, record);
        }
    }

    fn deliver(
        &mut self,
        room: usize,
        ports: Option<&mut Ports>,
        record: &Record,
    ) -> (usize, Status) {
        let items = self.batch.len().min(room);
        if items > 0 {
            // Results stay behind only when a hub adds a small branch between a pull and its delivery.
            let staying = (items < self.batch.len()).then(|| self.batch.split_off(items));
            if let Err(panic) = self.hand_out(ports, record) {
                let lost = staying.as_ref().map_or(0, Vec::len);
                let _ = record.discard(lost, (staying, mem::take(&mut self.batch)));
                self.fail(panic, record);
            } else if let Some(staying) = staying {
                self.batch = staying;
            }
        }
        (items, if self.batch.is_empty() { self.status.clone() } else { Status::More })
    }

    #[cold]
    fn fail(&mut self, error: Error, record: &Record) {
        record.announce(&error);
        record.link.wake();
        self.status = Status::End(Err(error));
    }

    fn attach(&mut self, outflow: Option<Outflow>, record: &Record) -> usize {
        let Some(outflow) = outflow else {
            self.fan.branches.push(None);
            return 0;
        };
        self.fan.attach(outflow);
        let given = record.catch(|| self.fan.give_history_to_newest());
        given.map_err(|panic| self.fail(panic, record)).unwrap_or(0)
    }

    fn swap_remove(&mut self, position: usize) {
        let branches = &mut self.fan.branches;
        branches.swap_remove(position);
        if branches.len() < branches.capacity() / 4 {
            branches.shrink_to_fit();
        }
    }

    fn keep_last(&mut self, items: usize, copy: Cloning) {
        self.fan.cloner(copy).history_limit = items;
    }

    fn len(&self) -> usize {
        self.batch.len()
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.feed.trace(tracing);
        // A sink that only has errors left to hand on has no stage that could say so.
        if tracing.is_in_a_sink && matches!(self.feed, Feed::Ended(_)) {
            tracing.trail_in_order(0);
        }
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}
