//! The newest item of an input, which `latest` and `with_latest` clone for the other input's items.

use std::sync::Arc;

use super::Input;
use crate::Error;
use crate::cache::Status;
use crate::record::Record;

pub(super) struct Newest<T> {
    pub item: Option<T>,
    /// While it is in no pair, it counts as kept by this node. If it never is, it counts as skipped.
    unused_in: Option<Arc<Record>>,
}

impl<T> Default for Newest<T> {
    fn default() -> Self {
        Self { item: None, unused_in: None }
    }
}

impl<T> Newest<T> {
    /// Keeps the last of all that waits. It is handled at once, since no pair may ever come of it.
    pub fn catch_up(&mut self, input: &mut Input<T>) -> Status {
        input.read_all(|Input { arrivals, record, trail, .. }| {
            trail.iter_mut().for_each(|trail| trail.skip(arrivals.len()));
            record.counts.skipped.add(arrivals.len() - 1);
            self.skip_if_unused();
            record.counts.kept.shift(0, 1);
            self.unused_in = Some(Arc::clone(record));
            let replaced = std::mem::replace(&mut self.item, arrivals.pop());
            record.dispose((replaced, arrivals.drain(..)))
        })
    }

    /// For an item that is in a pair already.
    pub fn replace(&mut self, item: T) {
        self.skip_if_unused();
        self.item = Some(item);
    }

    /// Has `pair` make a result of each of the input's `arrivals` and a clone of this item.
    pub fn pair_with<U, P>(
        &mut self,
        input: &mut Input<U>,
        out: &mut Vec<P>,
        mut pair: impl FnMut(U, T) -> P,
    ) -> Result<(), Error>
    where
        T: Clone,
    {
        let Input { arrivals, record, trail, .. } = input;
        let (before, items) = (out.len(), arrivals.len());
        let newest = self.item.as_ref().expect("items are read only once they have a partner");
        let paired = record
            .catch(|| arrivals.drain(..).for_each(|item| out.push(pair(item, newest.clone()))));
        let pairs = out.len() - before;
        record.count_dropped(items - pairs);
        trail.iter_mut().for_each(|trail| trail.pass(pairs));
        if let Some(keeper) = self.unused_in.take_if(|_| pairs > 0) {
            keeper.counts.kept.shift(1, 0);
        }
        paired
    }

    fn skip_if_unused(&mut self) {
        if let Some(keeper) = self.unused_in.take() {
            keeper.counts.kept.shift(1, 0);
            keeper.counts.skipped.add(1);
        }
    }
}

impl<T> Drop for Newest<T> {
    fn drop(&mut self) {
        self.skip_if_unused();
    }
}
