//! A wire of tokens for the items that are handled.

use std::any::type_name;
use std::mem;
use std::sync::{Arc, Mutex, PoisonError};

use super::board::Board;
use super::draft::{Notes, Origin};
use super::wire::Wire;
use crate::cache::Bound;
use crate::inspect::{Entry, Part, Side};
use crate::ledger::Traceable;
use crate::node::policy::rules_of_a_cache;
use crate::record::Record;
use crate::scheduler::{Kind, Node, Pump, Rules};
use crate::stage::{Feed, ack};

impl<'p, T: Send + 'static> Wire<'p, T> {
    /// A wire with a token for each item that this node hands on. A token comes once, in order, when its
    /// item and all before it are [handled](crate::manual::delivery) on every branch of the node. After a
    /// merge, it has the tokens of every merged node.
    ///
    /// `token_of` runs in the flow's task as the item leaves, so it must be quick. The last tokens come
    /// before the flow resolves, after a drain too. When an item is lost, the wire gives the tokens before
    /// it and then an error, which ends the node and is the flow's. A branch that has no room for its
    /// tokens pushes back, and one that fails ends the node.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{Plumbing, sink, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// let messages = plumbing.source(source::iter([(1, "a"), (2, "b"), (3, "")]));
    /// let offsets = messages.ack(|&(offset, _)| offset).outlet();
    /// messages.pipe(sink::each(|(_, text)| if text == "" { Err("empty") } else { Ok(()) }));
    /// plumbing.start()?;
    ///
    /// let mut done = Vec::new();
    /// assert!(offsets.each(|offset| done.push(offset)).await.is_err());
    /// assert_eq!(done, [1, 2]);
    /// # Ok(()) }
    /// ```
    pub fn ack<K: Send + 'static>(
        &self,
        token_of: impl FnMut(&T) -> K + Send + 'static,
    ) -> Wire<'p, K> {
        if let [only] = self.origins.as_slice() {
            return Wire::new(self.board, self.board.add_ack(only, token_of));
        }
        let token_of = Arc::new(Mutex::new(token_of));
        let origins = self.origins.iter().map(|origin| {
            let shared = Arc::clone(&token_of);
            let token_of =
                move |item: &T| shared.lock().unwrap_or_else(PoisonError::into_inner)(item);
            self.board.add_ack(origin, token_of)
        });
        Wire::merging(self.board, origins.collect())
    }
}

impl Board {
    fn add_ack<T, K>(
        &self,
        origin: &Origin,
        token_of: impl FnMut(&T) -> K + Send + 'static,
    ) -> Origin
    where
        T: Send + 'static,
        K: Send + 'static,
    {
        let (node, flow) = (&origin.record, &self.shared.signal);
        let record = Record::new(node.meta.clone(), Some(flow).filter(|_| !self.is_late));
        let mut draft = self.draft.lock();
        let upper = origin.own_node();
        let pump = upper.and_then(|index| draft.pump::<T>(index));
        let feed = if let Some(pump) = pump {
            for record in [node, &record] {
                record.open_account(|| Arc::clone(self.shared.ledger()));
            }
            let upstream = mem::replace(&mut pump.feed, Feed::Ended(Ok(())));
            let (stamping, tokens) = ack::pair(upstream, token_of, node, &record);
            pump.feed = Feed::stage(stamping);
            Feed::stage(tokens)
        } else {
            let cause = "`ack` must follow a node, and not a hub, an arm, a `catch` or another `ack`; \
                         pipe the items to a node first";
            draft.note_mistake(node, cause.to_owned());
            Feed::Ended(Ok(()))
        };
        upper.into_iter().for_each(|index| draft.notes[index].has_ack = true);
        draft.needs_check = true;

        let rules = rules_of_a_cache(Kind::Tokens, Bound::NONE, None);
        let rules = Rules { read_ahead: origin.pacing.read_ahead, starts_itself: true, ..rules };
        let (entry, partner) = (draft.graft.entries.len() as u32, upper.map(|index| index as u32));
        let tokens = Node::new(&record, rules, None, Some(Box::new(Pump::<K>::new(feed, false))));
        let index = draft.push(tokens, Notes { entry, partner, ..Notes::default() });
        let mut entry = Entry { part: Part::Tokens, ..Entry::new(&record, type_name::<K>, None) };
        entry.add_input(node, None);
        draft.graft.entries.push(entry);
        let main = Origin::main(Some(index), record, origin.pacing, origin.scope.clone());
        Origin { side: Some(Box::new(Side::Ack)), ..main }
    }
}
