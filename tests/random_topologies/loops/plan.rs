//! A random chain with edges that lead back up it, and what a sequential program makes of that.

use fastrand::Rng;

use crate::plan::one_in;

#[derive(Debug)]
pub struct Plan {
    pub roots: u32,
    /// How often an item may go back.
    pub fuel: u8,
    pub is_pulled: bool,
    pub budget: Option<usize>,
    /// Whether the first node is the inlet's own.
    pub begins_at_the_inlet: bool,
    pub nodes: Vec<Node>,
    /// That of every cache.
    pub capacity: Option<usize>,
    pub shuffle: Option<u64>,
    /// With the turn of the scheduler at which it comes.
    pub event: Option<(u32, Event)>,
    /// A node fails at the item with this number, of those that it gets.
    pub failure: Option<(usize, u32)>,
    pub listener_leaves_after: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Flush,
    Drain,
    Abort,
}

#[derive(Debug)]
pub struct Node {
    pub style: Style,
    pub back: Option<Back>,
}

#[derive(Clone, Copy, Debug)]
pub enum Style {
    Plain,
    Async,
    Unordered,
    Blocking,
    Parallel,
    Paced,
    Shuffled,
    Batched,
    /// In batches that only a flush closes.
    Hoarded,
}

#[derive(Clone, Copy, Debug)]
pub struct Back {
    pub to: usize,
    /// Some items go back rather than on. Otherwise all go on, and their offspring goes back.
    pub is_a_route: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item {
    /// Its root, and then a digit for each time that it went back. So no two are equal.
    path: u64,
    fuel: u8,
}

impl Item {
    /// Up to two items, for the edge from this node.
    pub fn offspring(self, node: usize) -> Vec<Self> {
        let Some(fuel) = self.fuel.checked_sub(1) else { return Vec::new() };
        let path = self.path * 16 + node as u64 * 2;
        (0..Rng::with_seed(path).u64(..3)).map(|nth| Self { path: path + nth, fuel }).collect()
    }
}

impl Plan {
    pub fn random(seed: u64) -> Self {
        use Style::*;
        let rng = &mut Rng::with_seed(seed);
        let count = rng.usize(1..6);
        let styles =
            [Plain, Plain, Async, Unordered, Blocking, Parallel, Paced, Shuffled, Batched, Hoarded];
        let node = |index| Node {
            style: rng.choice(styles).unwrap(),
            back: (index + 1 == count || one_in(rng, 3))
                .then(|| Back { to: rng.usize(..=index), is_a_route: rng.bool() }),
        };
        Self {
            nodes: (0..count).map(node).collect(),
            roots: [0, 1, 4, 20][rng.usize(..4)],
            fuel: rng.u8(1..5),
            is_pulled: rng.bool(),
            budget: one_in(rng, 4).then(|| rng.usize(1..6)),
            begins_at_the_inlet: rng.bool(),
            capacity: [Some(1), Some(1), Some(3), None][rng.usize(..4)],
            shuffle: rng.bool().then(|| rng.u64(..)),
            event: [Event::Flush, Event::Drain, Event::Drain, Event::Abort]
                .get(rng.usize(..8))
                .map(|&event| (rng.u32(..30), event)),
            failure: one_in(rng, 6).then(|| (rng.usize(..count), rng.u32(..30))),
            listener_leaves_after: one_in(rng, 8).then(|| rng.usize(..30)),
        }
    }

    pub fn root(&self, number: u32) -> Item {
        Item { path: number.into(), fuel: self.fuel }
    }

    /// The items that leave the last node, in order of their value.
    pub fn results(&self, roots: u32) -> Vec<Item> {
        let mut under_way = Vec::from_iter((0..roots).map(|number| (self.root(number), 0)));
        let mut results = Vec::new();
        while let Some((item, index)) = under_way.pop() {
            let Some(node) = self.nodes.get(index) else {
                results.push(item);
                continue;
            };
            match (node.back, &item.offspring(index)[..]) {
                (Some(Back { to, is_a_route: true }), &[first, ..]) => under_way.push((first, to)),
                (Some(Back { to, is_a_route: false }), offspring) => {
                    under_way.extend(offspring.iter().map(|&child| (child, to)));
                    under_way.push((item, index + 1));
                }
                _ => under_way.push((item, index + 1)),
            }
        }
        results.sort();
        results
    }
}
