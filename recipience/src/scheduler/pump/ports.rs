//! Fills a node's ports, and empties them as far as their branches have room.

use std::any::Any;

use super::port::{AnyPort, CATCH, Choice, MAIN, Port, PortId, PortTurn};
use crate::Error;
use crate::record::{Record, RunningCount};

/// Routes a whole batch, a `Vec`, and counts the items that the user's function has finished with.
type Router = Box<dyn FnMut(&mut dyn Any, usize, &mut [Box<dyn AnyPort>], &mut usize) + Send>;

pub(super) struct Ports {
    /// The catch, and then the arms.
    ports: Vec<Box<dyn AnyPort>>,
    router: Option<Router>,
    running: RunningCount,
}

impl Default for Ports {
    fn default() -> Self {
        Self { ports: vec![Port::<Error>::boxed()], router: None, running: RunningCount::default() }
    }
}

impl Ports {
    pub fn add_arm<U: Send + 'static>(&mut self) -> PortId {
        self.ports.push(Port::<U>::boxed());
        self.ports.len() as PortId
    }

    pub fn route_by<T: 'static>(&mut self, mut choose: impl FnMut(T, Choice<'_>) + Send + 'static) {
        self.router = Some(Box::new(move |batch, route, ports, chosen| {
            let batch = batch.downcast_mut::<Vec<T>>().expect("a route has its node's item type");
            for item in batch.drain(..) {
                choose(item, Choice { route, ports });
                *chosen += 1;
            }
        }));
    }

    pub fn routes(&self) -> bool {
        self.router.is_some()
    }

    pub fn port(&mut self, port: PortId) -> &mut dyn AnyPort {
        &mut *self.ports[(port - CATCH) as usize]
    }

    fn waiting(&self) -> usize {
        self.ports.iter().map(|port| port.waiting()).sum()
    }

    pub fn route(
        &mut self,
        batch: &mut dyn Any,
        items: usize,
        record: &Record,
    ) -> Result<(), Error> {
        let (waiting, mut chosen) = (self.waiting(), 0);
        let Some(router) = &mut self.router else { return Ok(()) };
        let routed = record.catch(|| router(batch, record.key(), &mut self.ports, &mut chosen));
        let sent = self.waiting() - waiting;
        record.counts.skipped.add(chosen.saturating_sub(sent));
        record.count_dropped(items - chosen.max(sent));
        routed
    }

    /// `turns` has one for each port that has had a branch, by id.
    pub fn flush(&mut self, turns: &mut [PortTurn], record: &Record) -> Result<(), Error> {
        let mut result = Ok(());
        let main = turns[MAIN as usize];
        let mut shared = if main.shares_room { main.delivered } else { 0 };
        for (id, (port, turn)) in
            (CATCH..).zip(self.ports.iter_mut().zip(&mut turns[CATCH as usize..]))
        {
            if turn.shares_room {
                turn.room = turn.room.saturating_sub(shared);
            }
            if id == CATCH {
                result = collect_errors(&mut **port, turn, record);
            }
            let waiting = port.waiting();
            match record.catch(|| port.flush(turn.room)) {
                Ok(items) if !port.has_branches() => record.count_dropped(items),
                Ok(items) => {
                    let count = if id == CATCH {
                        &record.extras().caught
                    } else {
                        &record.counts.handed_on
                    };
                    count.add_alone(items);
                    turn.delivered = items;
                    shared += if turn.shares_room { items } else { 0 };
                }
                Err(panic) => {
                    record.count_dropped(waiting);
                    let _ = record.catch(|| port.clear());
                    result = Err(panic);
                }
            }
            turn.is_jammed |= port.waiting() > 0;
        }
        let waiting = self.waiting();
        self.running.set(waiting, record);
        result
    }

    pub fn abandon(&mut self, record: &Record) {
        record.count_dropped(self.waiting());
        self.running.set(0, record);
        record.count_dropped(record.close_catch().len());
    }
}

/// An error that was caught just before its branch went has nowhere to go, so it ends the node.
fn collect_errors(
    port: &mut dyn AnyPort,
    turn: &mut PortTurn,
    record: &Record,
) -> Result<(), Error> {
    if !port.has_branches() {
        let errors = record.close_catch();
        record.count_dropped(errors.len());
        return errors.into_iter().next().map_or(Ok(()), |error| Err(record.blame(error)));
    }
    if let Some(errors) = port.items().downcast_mut::<Vec<Error>>() {
        turn.is_jammed = record.take_caught(errors, turn.room);
    }
    Ok(())
}
