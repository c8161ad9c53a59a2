//! Wires that pair the items of two others.

use std::any::type_name;
use std::collections::HashSet;
use std::sync::Arc;

use super::board::{Board, Parts};
use super::draft::{Origin, Origins};
use super::wire::Wire;
use crate::Recipience;
use crate::cache::Cache;
use crate::inspect::{Entry, Join, JoinInput, Part};
use crate::ledger::Traceable;
use crate::node::{Built, Placing, Settings};
use crate::record::Record;
use crate::scheduler::{Kind, shorter};
use crate::stage::Feed;
use crate::stage::join::{Input, Latest, Pairing, WithLatest, Zip, halves};

pub(super) const IN_A_LOOP: &str = "a join cannot stand in a loop, where it could wait for an item \
    that only its own pairs lead to; put it above or below the loop, or keep the state in an `Operator`";

impl<'p, A: Send + 'static> Wire<'p, A> {
    /// Pairs the first item of each wire, then the second of each, and so on. It pushes back on the
    /// quicker wire, and ends when one is used up. Items that are left without a partner count as dropped.
    ///
    /// The pairs come from a node called `zip`. [The manual](crate::manual::joins) has the rules for all joins.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{Plumbing, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// let (places, names) = (source::iter(1..), source::iter(["Ada", "Bo"]));
    /// let ranking = plumbing.source(places).zip(plumbing.source(names)).outlet();
    /// plumbing.start()?;
    ///
    /// assert_eq!(ranking.try_collect::<Vec<_>>().await?, [(1, "Ada"), (2, "Bo")]);
    /// # Ok(()) }
    /// ```
    pub fn zip<B: Send + 'static>(self, other: Wire<'p, B>) -> Wire<'p, (A, B)> {
        self.join(other, Join::Zip, Zip)
    }

    /// Gives a pair of the newest item of each wire for every item of either, once both have had one. Until
    /// then, an item that a newer one replaces counts as skipped. It ends when both wires have, or at once
    /// if one ends with no item.
    ///
    /// The pairs come from a node called `latest`. [The manual](crate::manual::joins) has the rules for all joins.
    pub fn latest<B: Clone + Send + 'static>(self, other: Wire<'p, B>) -> Wire<'p, (A, B)>
    where
        A: Clone,
    {
        self.join(other, Join::Latest, Latest::default())
    }

    /// Pairs each item of this wire with the newest of `other`, and waits for that wire's first. An item of
    /// `other` that is in no pair counts as skipped. It ends with this wire, or at once if `other` ends
    /// with no item.
    ///
    /// The pairs come from a node called `with_latest`. [The manual](crate::manual::joins) has the rules
    /// for all joins.
    pub fn with_latest<B: Clone + Send + 'static>(self, other: Wire<'p, B>) -> Wire<'p, (A, B)> {
        self.join(other, Join::WithLatest, WithLatest::default())
    }

    fn join<B: Send + 'static>(
        self,
        mut other: Wire<'p, B>,
        join: Join,
        pairing: impl Pairing<A, B>,
    ) -> Wire<'p, (A, B)> {
        let board = self.board;
        if !std::ptr::eq(board, other.board) {
            for board in [board, other.board] {
                board.note_mistake(other.record(), "it is joined with a node of another plumbing");
            }
            other.origins.clear();
        }
        let [for_first, for_second] = board.plan_inputs(join, [&self.origins, &other.origins]);
        let (first, second) = (node::<A>(join).build(&for_first), node(join).build(&for_second));
        if join == Join::WithLatest {
            // A ledger that began later would make the second input's items wait for all pairs under way.
            second.record.open_account(|| Arc::clone(board.shared.ledger()));
        }
        let [first_half, second_half] = halves(
            Input::new(first.feed, &first.record, board.heads_above(&self.origins)),
            Input::new(second.feed, &second.record, board.heads_above(&other.origins)),
            pairing,
        );
        let inputs = [
            board.place_input(join, &self.origins, for_first, parts(first.cache, first_half)),
            board.place_input(join, &other.origins, for_second, parts(second.cache, second_half)),
        ];
        Wire::merging(board, Origins::from_iter(inputs)).feed(node(join))
    }
}

fn node<T: Send + 'static>(join: Join) -> Recipience<T> {
    let mut node = Recipience::new();
    node.settings.name_in_plumbing = Some(join.word());
    node
}

fn parts<T: Send + 'static, Pair: Send + 'static>(cache: Arc<Cache<T>>, feed: Feed<Pair>) -> Parts {
    let (record, item_type) = (Arc::clone(cache.record()), type_name::<T>);
    Parts::of(
        Built { record, cache, feed, item_type, warnings: Box::new([]), returns: None },
        false,
    )
}

impl Board {
    fn plan_inputs(&self, join: Join, inputs: [&[Origin]; 2]) -> [Placing<'_>; 2] {
        let mut placings =
            inputs.map(|origins| self.plan(origins, &Settings::default(), Kind::Relay));
        let [first, second] = placings.each_mut().map(|placing| &mut placing.policy);
        match join {
            // How far one input may be ahead must not depend on the pairs that wait below, or a fork above
            // could stop just short of the partner. So each fills up by itself, and the pairs go on demand.
            Join::Zip => {
                let pacing = first.pacing.beside(second.pacing);
                second.rules.lends_its_input = true;
                for policy in [first, second] {
                    policy.rules.read_ahead = shorter(policy.rules.read_ahead, pacing.read_ahead);
                    (policy.rules.gathers, policy.pacing) = (true, pacing);
                }
            }
            Join::Latest => {}
            // The second input makes no pairs, so it is read whatever waits below, and paces nothing there.
            Join::WithLatest => (second.rules.gathers, second.pacing) = (true, first.pacing),
        }
        placings
    }

    fn place_input(
        &self,
        join: Join,
        from: &[Origin],
        placing: Placing<'_>,
        parts: Parts,
    ) -> Origin {
        let rules = placing.policy.rules;
        let most = rules.read_ahead_above.map_or(rules.capacity, |items| items.min(rules.capacity));
        let origin = self.place(from, placing, parts);
        let index = origin.index.expect("it is on this board");
        self.draft.lock().entry(index).part = Part::JoinInput(JoinInput { join, most });
        origin
    }

    /// The first nodes above these, or the hub.
    fn heads_above(&self, origins: &[Origin]) -> Vec<Arc<Record>> {
        let graft = &self.draft.lock().graft;
        let mut above: HashSet<_> = origins.iter().map(|origin| origin.record.key()).collect();
        let mut heads = Vec::new();
        for Entry { record, inputs, .. } in graft.entries.iter().rev() {
            if above.remove(&record.key()) {
                above.extend(inputs);
                heads.extend(inputs.is_empty().then(|| Arc::clone(record)));
            }
        }
        heads.extend(graft.hub.as_ref().map(|hub| Arc::clone(hub.record())));
        heads
    }
}
