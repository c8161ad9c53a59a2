//! How far one point has got, for those who wait outside the ledger's lock.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, Waker};

use super::loss::{Fault, Loss};
use crate::Error;
use crate::base::sync::{Guard, Lock};

#[derive(Default)]
pub(crate) struct Watch {
    /// One more than has been reached, for as long as that is all there is to say. Otherwise 0.
    only_reached: AtomicU64,
    state: Lock<State>,
}

#[derive(Clone, Default)]
pub(crate) struct Progress {
    /// `None` until the ledger is open.
    pub reached: Option<u64>,
    pub loss: Option<Loss>,
    /// How many had come when the point closed, and the error for any more.
    pub closing: Option<(u64, Error)>,
}

#[derive(Default)]
struct State {
    progress: Progress,
    /// In the order of the count that each waits for and its ticket, which is nearly that of arrival.
    receipts: VecDeque<((u64, u64), Waker)>,
    /// They hear of every change.
    followers: BTreeMap<u64, Waker>,
    last_ticket: u64,
}

impl State {
    fn place_of(&self, key: (u64, u64)) -> Result<usize, usize> {
        if self.receipts.back().is_none_or(|&(last, _)| last < key) {
            return Err(self.receipts.len());
        }
        self.receipts.binary_search_by_key(&key, |&(key, _)| key)
    }
}

impl Progress {
    /// The error of a loss, unless the items were only kept back at a drain.
    pub fn failure(&self) -> Option<Error> {
        self.loss
            .as_ref()
            .filter(|loss| loss.fault > Fault::KeptBack)
            .map(|loss| loss.error.clone())
    }

    /// What became of the first `count` items, if that is known.
    pub(super) fn outcome(&self, count: u64) -> Option<Result<(), &Error>> {
        let reached = self.reached?;
        let concerns_it = |loss: &&Loss| {
            loss.position < count || (loss.position == count && loss.fault == Fault::Untraceable)
        };
        match (self.loss.as_ref().filter(concerns_it), &self.closing) {
            (Some(loss), _) => Some(Err(&loss.error)),
            (None, Some((arrived, error))) if count > *arrived => Some(Err(error)),
            (None, _) => (count <= reached).then_some(Ok(())),
        }
    }
}

impl Watch {
    fn state(&self) -> Guard<'_, State> {
        self.state.lock()
    }

    #[inline]
    fn only_reached(&self) -> Option<u64> {
        self.only_reached.load(Ordering::Acquire).checked_sub(1)
    }

    #[inline]
    pub fn progress(&self) -> Progress {
        match self.only_reached() {
            None => self.state().progress.clone(),
            reached => Progress { reached, loss: None, closing: None },
        }
    }

    pub fn reached(&self) -> u64 {
        self.only_reached().or_else(|| self.state().progress.reached).unwrap_or(0)
    }

    pub(super) fn update(
        &self,
        reached: u64,
        loss: Option<&Loss>,
        closing: Option<(u64, &Error)>,
        to_wake: &mut Vec<Waker>,
    ) {
        let State { progress, receipts, followers, .. } = &mut *self.state();
        let loss = loss.and_then(|loss| loss.clone().beside(progress.loss.as_ref()));
        let closing = closing.filter(|_| progress.closing.is_none());
        if progress.reached >= Some(reached) && loss.is_none() && closing.is_none() {
            return;
        }
        progress.reached = Some(reached);
        progress.loss = loss.or(progress.loss.take());
        progress.closing = progress.closing.take().or(closing.map(|(n, error)| (n, error.clone())));
        let is_all = progress.loss.is_none() && progress.closing.is_none();
        self.only_reached.store(if is_all { reached + 1 } else { 0 }, Ordering::Release);
        let is_answered =
            |((count, _), _): &((u64, u64), Waker)| progress.outcome(*count).is_some();
        while receipts.front().is_some_and(is_answered) {
            to_wake.extend(receipts.pop_front().map(|(_, waker)| waker));
        }
        while receipts.back().is_some_and(is_answered) {
            to_wake.extend(receipts.pop_back().map(|(_, waker)| waker));
        }
        if receipts.is_empty() {
            receipts.shrink_to(1_024);
        }
        to_wake.extend(followers.values().cloned());
    }

    pub fn receipt(self: &Arc<Self>, count: u64) -> Receipt {
        Receipt { watch: Arc::clone(self), count, ticket: None }
    }

    /// `follower` is woken at every change, for as long as the result is kept.
    pub fn follow(self: &Arc<Self>, follower: Waker) -> Following {
        let mut state = self.state();
        state.last_ticket += 1;
        let ticket = state.last_ticket;
        state.followers.insert(ticket, follower);
        Following { watch: Arc::clone(self), ticket }
    }
}

pub(crate) struct Following {
    pub watch: Arc<Watch>,
    ticket: u64,
}

impl Drop for Following {
    fn drop(&mut self) {
        let _follower = self.watch.state().followers.remove(&self.ticket);
    }
}

/// Resolves once some items are handled, or to the error that prevents it. Get one from
/// [`Inlet::receipt`](crate::Inlet::receipt) or [`Flow::flush`](crate::Flow::flush).
///
/// It stands for the items that had been accepted when it was made, and keeps no stream open.
///
/// # Cancel safety
///
/// Dropping it changes nothing for the items. Awaiting `&mut receipt` is safe to cancel.
#[must_use = "await this to learn when the items are handled"]
pub struct Receipt {
    watch: Arc<Watch>,
    count: u64,
    /// While it is among those who wait.
    ticket: Option<u64>,
}

impl Future for Receipt {
    type Output = Result<(), Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { watch, count, ticket } = self.get_mut();
        if watch.only_reached() >= Some(*count) {
            *ticket = None;
            return Poll::Ready(Ok(()));
        }
        let (mut waker, mut state) = (cx.waker().clone(), watch.state());
        if let Some(outcome) = state.progress.outcome(*count) {
            *ticket = None;
            return Poll::Ready(outcome.map_err(Error::clone));
        }
        state.last_ticket += 1;
        let key = (*count, *ticket.get_or_insert(state.last_ticket));
        match state.place_of(key) {
            Ok(place) => std::mem::swap(&mut state.receipts[place].1, &mut waker),
            Err(place) => state.receipts.insert(place, (key, waker)),
        }
        Poll::Pending
    }
}

impl Drop for Receipt {
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket {
            let mut state = self.watch.state();
            let _waker =
                state.place_of((self.count, ticket)).map(|place| state.receipts.remove(place));
            drop(state);
        }
    }
}

impl fmt::Debug for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receipt").finish_non_exhaustive()
    }
}
