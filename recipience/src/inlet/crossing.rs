//! An inlet that another flow feeds, by `sink::inlet` or `attach`.

use std::sync::Arc;
use std::task::{Poll, Waker};

use super::Inlet;
use crate::base::error::Ending;
use crate::cache::{AnyCache, Manner, Ticket};
use crate::ledger::Entrance;
use crate::record::{Mark, Record, Signal};
use crate::{Error, PipeError};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Feeder {
    /// Its ending crosses too.
    Sink,
    /// Its ending is its own.
    Attached,
}

pub(crate) struct Crossing<T> {
    pub feeder: Feeder,
    inlet: Inlet<T>,
    manner: Manner,
    watching: Ticket,
}

impl<T: Send + 'static> Crossing<T> {
    /// A drain of the inlet's flow will wait for `flow`, unless the two would wait for each other.
    pub fn new(inlet: Inlet<T>, feeder: Feeder, flow: Option<&Arc<Signal>>) -> Self {
        let flows = flow.zip(inlet.cache.record().link.flow()).filter(|_| !inlet.released);
        let is_awaited = flows.is_some_and(|(flow, fed)| flow.try_feed(fed));
        if is_awaited {
            inlet.cache.add_bridge();
        }
        let manner = if is_awaited { Manner::Bridged } else { Manner::InTurn };
        Self { feeder, inlet, manner, watching: Ticket::default() }
    }

    /// `None` if it closes a circle of flows.
    pub fn entrance(&self) -> Option<Box<dyn Entrance>> {
        let is_a_circle =
            self.manner == Manner::InTurn && self.inlet.flow.is_some() && !self.inlet.released;
        (!is_a_circle).then(|| Box::new(self.inlet.downgrade()) as _)
    }

    /// What the stream failed with, if it has.
    pub fn failure(&self) -> Option<Error> {
        if let Some(Ending::Failed(error)) = self.inlet.cache.level().ending {
            Some(error)
        } else {
            self.inlet.cache.record().cause()
        }
    }
}

impl<T> Crossing<T> {
    /// As `send`. The item stays in `item` while it waits.
    pub fn poll_send(
        &mut self,
        item: &mut Option<T>,
        waker: &Waker,
    ) -> Poll<Result<(), PipeError<T>>> {
        let Self { inlet, manner, .. } = self;
        let settled = if inlet.ticket.was_issued() { None } else { inlet.send_now(item, *manner) };
        settled.map_or_else(
            || inlet.cache.poll_push(item, &mut inlet.ticket, *manner, waker),
            Poll::Ready,
        )
    }

    pub fn poll_closed(&mut self, waker: &Waker) -> Poll<()> {
        if self.inlet.released {
            return Poll::Ready(());
        }
        self.inlet.cache.poll_ended(&mut self.watching, self.manner, waker)
    }

    /// Whether a drain has closed the stream to all other inlets.
    pub fn is_awaited(&self) -> bool {
        self.manner == Manner::Bridged && !self.inlet.released && self.inlet.cache.awaits_bridges()
    }

    /// Passes on the ending of the node `from`. Only the first call counts.
    pub fn finish(&mut self, result: Result<(), Error>, from: &Record) {
        let Self { feeder, inlet, manner, watching } = self;
        if inlet.released {
            return;
        }
        inlet.cache.stop_waiting_for_end(watching);
        let is_whole = result.is_ok() && !from.fate.is(Mark::Drained);
        let result = if *feeder == Feeder::Sink { result } else { Ok(()) };
        if *feeder == Feeder::Sink {
            inlet.cache.record().fate.inherit(Mark::Drained, &from.fate);
        }
        result.clone().unwrap_or_else(|error| inlet.error(error));
        inlet.ignores_panic |= *feeder == Feeder::Attached;
        inlet.release_as(is_whole || *feeder == Feeder::Sink);
        if *manner == Manner::Bridged {
            inlet.cache.remove_bridge(result);
        }
    }
}
