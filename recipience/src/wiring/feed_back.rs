//! An edge back to a node above.

use std::sync::Arc;

use super::wire::Wire;
use crate::inspect::Part;
use crate::sink::Sink;
use crate::stage::Feed;
use crate::stage::looping::FeedBack;
use crate::{Loop, Recipience};

pub(super) const NOT_ABOVE: &str = "its `feed_back` leads to a node that is not above it; to feed any \
    other node, use `merge`";

impl<T: Send + 'static> Wire<'_, T> {
    /// Ends the wire with an edge back to a node above, which you made [`looped`](Recipience::looped).
    ///
    /// The edge never waits, and takes none of that node's capacity. What has come back goes before new
    /// items. The loop ends well when its other inputs have ended and nothing is left in it, and closes
    /// when it has lost every branch that led out of it, but for a `catch`. A drain closes the edge, and
    /// what comes to it later counts as dropped. That is an error if a node at or above the loop
    /// [must be whole](Recipience::require_done).
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{Plumbing, Recipience, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// let (numbers, back) = Recipience::<u32>::new().looped();
    /// let numbers = plumbing.source(source::iter([20])).pipe(numbers);
    /// let all = numbers.branch().outlet();
    /// numbers.pipe(Recipience::new().filter_map(|n| (n % 2 == 0).then_some(n / 2))).feed_back(&back);
    /// plumbing.start()?;
    ///
    /// assert_eq!(all.try_collect::<Vec<_>>().await?, [20, 10, 5]);
    /// # Ok(()) }
    /// ```
    pub fn feed_back(self, to: &Loop<T>) {
        let Some(cache) = to.cache().map(Arc::clone) else {
            return self.board.note_mistake(self.record(), NOT_ABOVE);
        };
        let (board, target) = (self.board, Arc::clone(cache.record()));
        let edge: Sink<T> =
            Recipience::new().then(|feed, _| Feed::stage(FeedBack::new(feed, cache)));
        let name = self.record().meta.name().to_owned();
        let index = self.feed(edge.name(name)).origins[0].index.expect("it is on this board");

        let mut draft = board.draft.lock();
        draft.entry(index).part = Part::BackEdge(target.key());
        let partner = draft
            .graft
            .nodes
            .iter()
            .rev()
            .find(|(_, node)| Arc::ptr_eq(&node.record, &target) && node.pump.is_some());
        draft.notes[index].partner = partner.map(|(index, _)| index as u32);
        if draft.notes[index].partner.is_none() {
            let record = Arc::clone(&draft.graft.nodes[index].record);
            draft.note_mistake(&record, NOT_ABOVE.to_owned());
        }
    }
}
