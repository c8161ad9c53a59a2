//! The last items of a hub, for the branches that come later.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use crate::cache::Cache;

/// A trait, so that it is compiled only for the item types that have a history.
pub(super) trait AnyHistory<T>: Send {
    fn limit(&mut self) -> &mut usize;

    fn remember(&mut self, batch: &[T]);

    fn owe_to(&mut self, branch: &Arc<Cache<T>>);

    fn is_owed(&self) -> bool;

    /// Gives each new branch as much as fits. No newer item may go out until all have all of it.
    /// `room` is 0 while a branch that drops or fails is full but has not had its step.
    fn replay(&mut self, room: usize);
}

/// An `Option<Box<dyn AnyHistory<T>>>`, for a pump to take.
pub(crate) fn history_of<T: Clone + Send + 'static>(limit: usize) -> Box<dyn Any + Send> {
    let history = History::<T> { limit, items: VecDeque::new(), replays: Vec::new() };
    Box::new(Some(Box::new(history) as Box<dyn AnyHistory<T>>))
}

struct History<T> {
    limit: usize,
    items: VecDeque<T>,
    replays: Vec<Replay<T>>,
}

/// A branch that has not had all of the history yet.
struct Replay<T> {
    branch: Arc<Cache<T>>,
    /// `None` until it has been cloned, which is done where a panic can be the node's.
    rest: Option<Vec<T>>,
}

impl<T: Clone + Send> AnyHistory<T> for History<T> {
    fn limit(&mut self) -> &mut usize {
        &mut self.limit
    }

    fn remember(&mut self, batch: &[T]) {
        let latest = &batch[batch.len().saturating_sub(self.limit)..];
        let excess = (self.items.len() + latest.len()).saturating_sub(self.limit);
        self.items.drain(..excess);
        self.items.extend(latest.iter().cloned());
    }

    fn owe_to(&mut self, branch: &Arc<Cache<T>>) {
        if !self.items.is_empty() {
            self.replays.push(Replay { branch: Arc::clone(branch), rest: None });
        }
    }

    fn is_owed(&self) -> bool {
        !self.replays.is_empty()
    }

    fn replay(&mut self, room: usize) {
        let latest = self.items.range(self.items.len().saturating_sub(self.limit)..);
        self.replays.retain_mut(|Replay { branch, rest }| {
            let rest = rest.get_or_insert_with(|| latest.clone().cloned().collect());
            let before = rest.len();
            branch.push_fitting(rest);
            let stays_full = rest.len() == before && room > 0;
            if branch.has_ended() || (stays_full && !branch.bound().makes_writers_wait()) {
                branch.push_batch(rest);
            }
            !rest.is_empty()
        });
    }
}
