//! An inlet that another flow feeds, by `sink::inlet`.

use std::sync::Arc;
use std::task::{Poll, Waker};

use super::Inlet;
use crate::cache::{Manner, Ticket};
use crate::record::{Mark, Record, Signal};
use crate::{Error, PipeError};

pub(crate) struct Crossing<T> {
    inlet: Inlet<T>,
    manner: Manner,
    watching: Ticket,
}

impl<T> Crossing<T> {
    /// A drain of the inlet's flow will wait for `feeder`, unless the two would wait for each other.
    pub fn new(inlet: Inlet<T>, feeder: Option<&Arc<Signal>>) -> Self {
        let flows = feeder.zip(inlet.cache.record().link.flow()).filter(|_| !inlet.released);
        let is_awaited = flows.is_some_and(|(feeder, fed)| feeder.try_feed(fed));
        if is_awaited {
            inlet.cache.add_bridge();
        }
        let manner = if is_awaited { Manner::Bridged } else { Manner::InTurn };
        Self { inlet, manner, watching: Ticket::default() }
    }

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
        let Self { inlet, manner, watching } = self;
        if inlet.released {
            return;
        }
        inlet.cache.stop_waiting_for_end(watching);
        inlet.cache.record().fate.inherit(Mark::Drained, &from.fate);
        result.clone().unwrap_or_else(|error| inlet.error(error));
        inlet.release_as(true);
        if *manner == Manner::Bridged {
            inlet.cache.remove_bridge(result);
        }
    }
}
