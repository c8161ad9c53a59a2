//! The writers' side of a first node that has a budget.

use std::mem;
use std::sync::{Arc, Weak};
use std::task::{Poll, Wake, Waker};

use super::bound::Overflow;
use super::state::{Cache, State};
use super::waiters::Ticket;
use super::weights::{Weigh, Weights};
use super::write::Manner;
use crate::PipeError;
use crate::base::sync::Guard;
use crate::ledger::Scale;
use crate::record::BudgetStall;

impl<T> State<T> {
    fn weights(&mut self) -> &mut Weights {
        self.extras().weights.as_mut().expect("the cache has a budget")
    }

    fn weights_if_any(&self) -> Option<&Weights> {
        self.extras.as_ref()?.weights.as_deref()
    }

    pub fn budget(&self) -> Option<usize> {
        self.weights_if_any().map(|weights| weights.scale.limit)
    }

    /// How many senders are worth calling.
    #[inline(never)]
    pub fn room_in_budget(&self) -> usize {
        let open = self.weights_if_any().filter(|it| it.scale.fits(it.awaited));
        open.map_or(0, |it| (it.scale.free() / it.usual.max(1)).max(1))
    }

    pub fn forget_awaited_weight(&mut self) {
        self.extras().weights.iter_mut().for_each(|weights| weights.awaited = 1);
    }
}

/// Takes the weight of what the ledger is done with off the scale.
struct Relief<T>(Weak<Cache<T>>);

impl<T> Wake for Relief<T> {
    fn wake(self: Arc<Self>) {
        let Some(cache) = self.0.upgrade() else { return };
        let mut state = cache.state.lock();
        let Weights { scale, following, awaited, stall, .. } = state.weights();
        following.iter().for_each(|it| scale.release(it.watch.reached()));
        if scale.fits(*awaited) {
            stall.set(false, &cache.record);
        }
        cache.call_senders(state);
    }
}

impl<T: Send + 'static> Cache<T> {
    pub(super) fn set_budget(new: &mut Arc<Self>, limit: usize, weigh: Weigh<T>) {
        Arc::get_mut(new).expect("the cache is new").weigh = Some(Box::new(weigh));
        let account = new.record.account().expect("a node with a budget has an account");
        let relief = Waker::from(Arc::new(Relief(Arc::downgrade(new))));
        let following = account.follow(account.input, &relief);
        let scale = Scale::new(limit);
        let weights = Weights {
            scale,
            awaited: 1,
            usual: 1,
            heaviest: 1,
            flushed: 0,
            evicted: 0,
            stall: BudgetStall::default(),
            following,
        };
        new.state.lock().extras().weights = Some(Box::new(weights));
    }
}

impl<T> Cache<T> {
    pub fn evicted(&self) -> u64 {
        self.state.lock().weights().evicted
    }

    fn weight_of(&self, item: &T) -> usize {
        self.weigh.as_ref().map_or(0, |weigh| weigh(item))
    }

    pub(super) fn weigh_and_push(&self, item: T, manner: Manner) -> Result<(), PipeError<T>> {
        let weight = self.weight_of(&item);
        let mut state = self.state.lock();
        if state.is_closed_to(manner) {
            return Err(PipeError::Closed(item));
        }
        let (places, room) = (self.places_in(&state), self.room_in(&state));
        let must_queue = manner != Manner::AtOnce && self.bound.overflow == Overflow::Wait;
        let has_turn = !must_queue || state.extras().senders.room_for_newcomers(room) > 0;
        let fits = state.weights().scale.fits(weight);
        if has_turn && fits && places > 0 {
            self.add_weighed(state, item, weight);
            return Ok(());
        }
        let pushed = self.apply_policy(state, item, weight, places);
        if !fits {
            self.ask_for_flush(self.state.lock());
        }
        pushed
    }

    fn apply_policy(
        &self,
        mut state: Guard<'_, State<T>>,
        item: T,
        weight: usize,
        places: usize,
    ) -> Result<(), PipeError<T>> {
        let queued = state.queue.len();
        let making_way = match self.bound.overflow {
            Overflow::Wait => return Err(PipeError::Full(item)),
            Overflow::Fail => {
                self.overflow(state);
                return Err(PipeError::Full(item));
            }
            Overflow::DropNewest => None,
            Overflow::DropOldest => {
                state.weights().scale.make_way(weight, queued, (places == 0).into())
            }
        };
        if let Some(count) = making_way {
            let oldest = Vec::from_iter((0..count).map_while(|_| state.queue.pop()));
            state.discarded += count as u64;
            state.weights().evicted += count as u64;
            self.add_weighed(state, item, weight);
            self.shed(count, oldest);
        } else {
            state.discarded += 1;
            state.extras().shed += 1;
            drop(state);
            self.shed(1, item);
        }
        Ok(())
    }

    /// The item's weight was not known when its place was set aside, so it may go over the limit.
    pub(super) fn weigh_and_push_reserved(&self, item: T) -> Result<(), PipeError<T>> {
        let weight = self.weight_of(&item);
        let mut state = self.state.lock();
        state.extras().reserved -= 1;
        if state.is_closed_to(Manner::AtOnce) {
            return Err(PipeError::Closed(item));
        }
        self.add_weighed(state, item, weight);
        Ok(())
    }

    pub(super) fn poll_weighed_push(
        self: &Arc<Self>,
        item: &mut Option<T>,
        ticket: &mut Ticket,
        manner: Manner,
        waker: &Waker,
    ) -> Poll<Result<(), PipeError<T>>> {
        let weight = item.as_ref().map_or(0, |item| self.weight_of(item));
        let fits = |state: &mut State<T>| {
            let weights = state.weights();
            let fits = weights.scale.fits(weight);
            weights.awaited = if fits { 1 } else { weight.max(1) };
            fits
        };
        let pushed = self.poll_turn(ticket, manner, waker, fits, |state| {
            let item = item.take().expect("a send is not polled after it has resolved");
            if state.is_closed_to(manner) {
                return Err(PipeError::Closed(item));
            }
            self.add_weighed(state, item, weight);
            Ok(())
        });
        let mut state = self.state.lock();
        let is_full = state.room_in_budget() == 0;
        state.weights().stall.set(is_full && pushed.is_pending(), &self.record);
        if pushed.is_ready() {
            self.call_senders(state);
        } else if is_full {
            self.ask_for_flush(state);
        }
        pushed
    }

    fn add_weighed(&self, mut state: Guard<'_, State<T>>, item: T, weight: usize) {
        let position = state.accepted();
        state.queue.push(item);
        let weights = state.weights();
        weights.scale.add(position, weight);
        weights.usual = weight;
        weights.heaviest = weights.heaviest.max(weight.min(weights.scale.limit / 2));
        // Before the next item is refused, since its producer may not be able to wait.
        let is_full = !weights.scale.fits(weight.max(weights.heaviest).max(weights.awaited));
        self.wake_reader(state);
        if is_full {
            self.ask_for_flush(self.state.lock());
        }
    }

    fn ask_for_flush(&self, mut state: Guard<'_, State<T>>) {
        let accepted = state.accepted();
        let is_new = mem::replace(&mut state.weights().flushed, accepted) < accepted;
        drop(state);
        if let Some(account) = self.record.account().filter(|_| is_new) {
            account.ledger.book().flush(account.input, accepted);
        }
    }
}
