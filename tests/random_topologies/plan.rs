//! A random topology, as data.

use std::ops::Range;

use fastrand::Rng;
use recipience::Overflow;

#[derive(Debug)]
pub struct Plan {
    /// Each after its inputs.
    pub nodes: Vec<Node>,
    /// The nodes that are in none of these come first.
    pub guests: Vec<Guest>,
    pub fail_fast: bool,
    pub capacity: Option<usize>,
    pub read_ahead: Option<usize>,
    /// The seed for the order in which ready nodes run.
    pub shuffle: Option<u64>,
    /// How many turns of the scheduler pass before an abort.
    pub abort_after: Option<u32>,
    /// The same, before a drain.
    pub drain_after: Option<u32>,
}

/// Nodes that join together through a hub. Their inputs are the host and each other.
#[derive(Debug)]
pub struct Guest {
    pub host: usize,
    pub nodes: Range<usize>,
    /// How many turns of the scheduler pass first. `None` is before the start.
    pub joins_after: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub inputs: Vec<usize>,
    /// For a node without inputs.
    pub producer: Producer,
    pub style: Style,
    pub skips_every: Option<u32>,
    pub fails_at: Option<u32>,
    pub fails_by_panic: bool,
    /// Whether it has a catch. Then the multiples of `fails_at` fail too, and none by a panic.
    pub catches: bool,
    /// Whether the nodes that it feeds are the arms of a route, rather than forks.
    pub routes: bool,
    pub concurrency: usize,
    pub unordered: bool,
    pub bound: Option<(usize, Overflow)>,
    pub read_ahead: Option<usize>,
    /// For a node that feeds no other.
    pub listener: Listener,
}

#[derive(Clone, Copy, Debug)]
pub struct Producer {
    pub items: u32,
    pub is_pulled: bool,
    /// A pulled source awaits before one item in this many.
    pub awaits_every: Option<u32>,
    pub ends_in_error: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Plain,
    Sync,
    Async,
    Blocking,
    Through,
    Keyed,
    Paced,
    Debounced,
    /// A `batch`, which a `flat_map` takes apart again.
    Batched,
    /// The same with a `fold`.
    Folded,
    /// A user's operator that lets its items go out of order.
    Shuffled,
    /// The same with `per_key`, as are the next three.
    ShuffledPerKey,
    PacedPerKey,
    DebouncedPerKey,
    BatchedPerKey,
    /// A `debounce` with `at_most`.
    Impatient,
    /// A `batch` by weight and marker.
    Weighed,
    Ready,
    /// Windows by the order of arrival.
    Windowed,
    /// A `flat_map_stream` with one result for each item.
    Streamed,
    /// The same with `switch_map`.
    Switched,
}

impl Style {
    const COMMON: &[Self] = {
        use Style::*;
        &[Plain, Sync, Sync, Async, Async, Blocking, Through, Shuffled]
    };

    const RARER: &[Self] = {
        use Style::*;
        &[
            Keyed,
            Paced,
            Debounced,
            Batched,
            Folded,
            ShuffledPerKey,
            PacedPerKey,
            DebouncedPerKey,
            BatchedPerKey,
            Impatient,
            Weighed,
            Ready,
            Windowed,
            Streamed,
            Switched,
        ]
    };

    /// Whether several items are one for a while.
    pub fn gathers(self) -> bool {
        use Style::*;
        matches!(self, Batched | Folded | BatchedPerKey | Weighed | Ready | Windowed)
    }

    fn shuffles(self) -> bool {
        matches!(self, Self::Shuffled | Self::ShuffledPerKey)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Listener {
    OneByOne,
    /// Stalls for a tick before one item in this many, so that the flow must come to rest.
    Stalling(usize),
    InBatches(usize),
    LeavesAfter(usize),
    /// Reads another flow, which `sink::inlet` feeds.
    Bridged,
    Sink(SinkStyle),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SinkStyle {
    Each,
    Blocking,
    Consume,
}

pub fn one_in(rng: &mut Rng, odds: u32) -> bool {
    rng.u32(..odds) == 0
}

fn size(rng: &mut Rng) -> usize {
    [1, 2, 9, 64, 150][rng.usize(..5)]
}

impl Plan {
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        // A third of the plans have no loss and no failure, so that the model is exact throughout.
        let odds_of_trouble = [u32::MAX, 12, 4][rng.usize(..3)];
        let wired = rng.usize(1..=8);
        let mut nodes = Vec::new();
        for index in 0..wired {
            nodes.push(Node::random(0..index, 0, odds_of_trouble, rng));
        }
        let mut guests = Vec::new();
        for _ in 0..[0, 0, 0, 1, 2][rng.usize(..5)] {
            let (host, first) = (rng.usize(..wired), nodes.len());
            for index in first..first + [1, 1, 2, 3][rng.usize(..4)] {
                nodes.push(Node::random((first..index).chain([host]), 1, odds_of_trouble, rng));
            }
            let joins_after = rng.bool().then(|| rng.u32(..20));
            guests.push(Guest { host, nodes: first..nodes.len(), joins_after });
        }
        // A plain node leaves no mark on an item, so the inputs of a merge convert, to keep routes apart.
        let merged: Vec<_> = nodes
            .iter()
            .filter(|node| node.inputs.len() > 1)
            .flat_map(|node| node.inputs.clone())
            .collect();
        for input in merged {
            if nodes[input].style == Style::Plain {
                nodes[input].style = Style::Sync;
            }
        }
        for index in 0..nodes.len() {
            let feeds_some = nodes.iter().any(|node| node.inputs.contains(&index));
            nodes[index].routes &= feeds_some && guests.iter().all(|guest| guest.host != index);
        }
        Self {
            nodes,
            guests,
            fail_fast: one_in(rng, 4),
            capacity: one_in(rng, 6).then(|| size(rng)),
            read_ahead: one_in(rng, 6).then(|| size(rng)),
            shuffle: rng.bool().then(|| rng.u64(..)),
            abort_after: one_in(rng, odds_of_trouble.saturating_mul(2)).then(|| rng.u32(..40)),
            drain_after: one_in(rng, 6).then(|| rng.u32(..20)),
        }
    }

    pub fn guest_with(&self, index: usize) -> Option<&Guest> {
        self.guests.iter().find(|guest| guest.nodes.contains(&index))
    }

    pub fn capacity_of(&self, index: usize) -> Option<usize> {
        let node = &self.nodes[index];
        node.bound.map(|(capacity, _)| capacity).or(self.capacity.filter(|_| !node.is_source()))
    }

    pub fn fed_by(&self, index: usize) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&other| self.nodes[other].inputs.contains(&index)).collect()
    }
}

/// Which of `arms` an item takes, if any.
pub fn arm_for<T: Copy>(label: Label, arms: &[T]) -> Option<T> {
    arms.get(label.number as usize / 3 % (arms.len() + 1)).copied()
}

impl Node {
    fn random(
        possible_inputs: impl Iterator<Item = usize>,
        least_inputs: usize,
        odds_of_trouble: u32,
        rng: &mut Rng,
    ) -> Self {
        let input_count = [0, 1, 1, 1, 1, 2, 3][rng.usize(..7)].max(least_inputs);
        let inputs = rng.choose_multiple(possible_inputs, input_count);
        let producer = Producer {
            items: [0, 1, 5, 70, 200, 1_100][rng.usize(..6)],
            is_pulled: rng.bool(),
            awaits_every: rng.bool().then(|| [1, 7, 50][rng.usize(..3)]),
            ends_in_error: one_in(rng, odds_of_trouble),
        };
        let styles = if one_in(rng, 3) { Style::RARER } else { Style::COMMON };
        let style = styles[rng.usize(..styles.len())];
        let converts = style != Style::Plain;
        let catches = converts && one_in(rng, 6);
        let has_cache = !(inputs.is_empty() && producer.is_pulled);
        let lossy = [Overflow::DropOldest, Overflow::DropNewest, Overflow::Fail][rng.usize(..3)];
        let policy = if one_in(rng, odds_of_trouble / 2) { lossy } else { Overflow::Wait };
        Self {
            inputs,
            producer,
            style,
            skips_every: (converts && one_in(rng, 3)).then(|| rng.u32(1..5)),
            fails_at: if catches {
                Some(rng.u32(1..9))
            } else {
                (converts && one_in(rng, odds_of_trouble)).then(|| rng.u32(..80))
            },
            // A panic loses what an operator keeps, which the model cannot know.
            fails_by_panic: !catches && !style.shuffles() && style != Style::Streamed && rng.bool(),
            catches,
            routes: one_in(rng, 4),
            concurrency: [1, 2, 7, 100][rng.usize(..4)],
            unordered: style.shuffles()
                || (matches!(
                    style,
                    Style::Async | Style::Blocking | Style::Keyed | Style::Streamed
                ) && one_in(rng, 3)),
            bound: (has_cache && rng.bool()).then(|| (size(rng), policy)),
            read_ahead: one_in(rng, 5).then(|| size(rng)),
            listener: match rng.u8(..15) {
                0..3 => Listener::OneByOne,
                3 => Listener::Stalling(rng.usize(100..400)),
                4..8 => Listener::InBatches(rng.usize(1..100)),
                8 | 9 => Listener::LeavesAfter(rng.usize(..90)),
                10 => Listener::Bridged,
                11 => Listener::Sink(SinkStyle::Blocking),
                12 => Listener::Sink(SinkStyle::Consume),
                _ => Listener::Sink(SinkStyle::Each),
            },
        }
    }

    pub fn is_source(&self) -> bool {
        self.inputs.is_empty() && self.producer.is_pulled
    }

    pub fn may_fail(&self) -> bool {
        (self.inputs.is_empty() && self.producer.ends_in_error)
            || matches!(self.bound, Some((_, Overflow::Fail)))
            || (self.fails_at.is_some() && !self.catches)
    }

    pub fn fails_on(&self, number: u32) -> bool {
        self.fails_at.is_some_and(|bad| {
            if self.catches { number.is_multiple_of(bad) } else { number == bad }
        })
    }

    pub fn skips(&self, number: u32) -> bool {
        self.skips_every.is_some_and(|period| number.is_multiple_of(period))
    }
}

/// What identifies an item: its place in its producer's output, and the way that it has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label {
    /// A bit per node passed. Items with the same route must keep their order.
    pub route: u16,
    pub number: u32,
}

impl Label {
    pub fn new(producer: usize, number: u32) -> Self {
        Self { route: 1 << producer, number }
    }

    pub fn producer(self) -> usize {
        self.route.trailing_zeros() as usize
    }

    pub fn key(self) -> u32 {
        self.number % 5
    }

    pub fn past(self, node: usize) -> Self {
        Self { route: self.route | 1 << node, ..self }
    }
}
