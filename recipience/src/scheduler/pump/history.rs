//! The last items of a hub, for the branches that come later.

use std::collections::VecDeque;
use std::sync::Arc;

use super::fan::CopyBatch;
use crate::cache::Cache;

pub(crate) struct History<T> {
    limit: usize,
    copy: CopyBatch<T>,
    items: VecDeque<T>,
    replays: Vec<Replay<T>>,
}

/// A branch that has not had all of the history yet.
struct Replay<T> {
    branch: Arc<Cache<T>>,
    /// `None` until it has been cloned, which is done where a panic can be the node's.
    rest: Option<Vec<T>>,
}

impl<T> History<T> {
    pub fn new(limit: usize, copy: CopyBatch<T>) -> Self {
        Self { limit, copy, items: VecDeque::new(), replays: Vec::new() }
    }

    pub(super) fn take_limit_of(&mut self, other: &Self) {
        self.limit = other.limit;
    }

    pub(super) fn remember(&mut self, batch: &[T]) {
        let mut latest = Vec::new();
        (self.copy)(&mut latest, &batch[batch.len().saturating_sub(self.limit)..]);
        let excess = (self.items.len() + latest.len()).saturating_sub(self.limit);
        self.items.drain(..excess);
        self.items.extend(latest);
    }

    pub(super) fn owe_to(&mut self, branch: &Arc<Cache<T>>) {
        if !self.items.is_empty() {
            self.replays.push(Replay { branch: Arc::clone(branch), rest: None });
        }
    }

    pub(super) fn is_owed(&self) -> bool {
        !self.replays.is_empty()
    }

    /// Gives each new branch as much as fits. No newer item may go out until all have all of it.
    /// `room` is 0 while a branch that drops or fails is full but has not had its step.
    pub(super) fn replay(&mut self, room: usize) {
        let items = self.items.make_contiguous();
        let latest = &items[items.len().saturating_sub(self.limit)..];
        self.replays.retain_mut(|Replay { branch, rest }| {
            let rest = rest.get_or_insert_with(|| {
                let mut copies = Vec::new();
                (self.copy)(&mut copies, latest);
                copies
            });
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
