//! A random topology, as data. A turn is one round of the runtime's scheduler.

use recipience::Overflow;

#[derive(Debug)]
pub struct Plan {
    pub head: Head,
    pub chain: Chain,
    pub fail_fast: bool,
    pub capacity: Option<usize>,
    /// The seed for the order in which ready nodes run.
    pub shuffle: Option<u64>,
    /// Each with its turn.
    pub events: Vec<(u32, Event)>,
    /// Whether some node does not give up its items at a flush.
    pub has_keepers: bool,
    /// Whether items may rest until a flush or the end.
    pub has_idlers: bool,
    /// Whether some window keeps its items back at a drain.
    pub has_whole_windows: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    Flush,
    Drain,
    Abort,
    /// Of the flow that the last `sink::inlet` feeds.
    AbortBelow,
}

#[derive(Debug)]
pub struct Head {
    pub feed: Feed,
    pub budget: Option<usize>,
    pub node: Node,
}

#[derive(Debug)]
pub enum Feed {
    Source(Supply),
    Sent(Supply, Option<Asking>),
    Attached(Vec<Supply>, Option<Asking>),
}

#[derive(Clone, Copy, Debug)]
pub struct Supply {
    pub items: u32,
    pub pause: Pause,
    pub failure: Option<Failure>,
}

/// When a producer takes receipts.
#[derive(Clone, Copy, Debug)]
pub struct Asking {
    pub from: u32,
    pub every: u32,
    /// Whether it sends no more until it has the answer.
    pub waits: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Pause {
    Never,
    /// A few turns, before one item in this many.
    Turns(u32),
    /// A tick of the clock, so that the flow comes to rest.
    Tick(u32),
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Error(u32),
    Panic(u32),
    /// At the multiples of this, in a node with a catch.
    Caught(u32),
}

#[derive(Debug)]
pub struct Chain {
    pub steps: Vec<Step>,
    pub end: End,
}

#[derive(Debug)]
pub enum Step {
    Node(Node),
    /// Tells the oracle that the next cache may discard the items.
    Excuse,
    Fork(Chain),
    /// Forks that merge again.
    Diamond(Vec<Vec<Step>>),
    /// Arms that merge again, and one that may not. Some items take none.
    Route(Vec<Vec<Step>>, Option<Chain>),
    Merge(Head, Vec<Step>),
}

#[derive(Debug)]
pub struct Node {
    pub settings: Settings,
    pub stages: Vec<(Stage, Option<Failure>)>,
    pub catch: Option<Catch>,
    pub acks: Vec<Ack>,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub bound: Option<(usize, Overflow)>,
    pub concurrency: usize,
    pub is_unordered: bool,
    pub is_keyed: bool,
    pub is_parallel: bool,
}

impl Settings {
    pub fn discards(self) -> bool {
        matches!(self.bound, Some((_, Overflow::DropOldest | Overflow::DropNewest)))
    }
}

#[derive(Debug)]
pub enum Catch {
    Apart(Box<Chain>),
    /// The errors are merged with the node's results.
    Rejoins,
}

#[derive(Debug)]
pub struct Ack {
    /// The capacity of a first node that notes how the tokens end.
    pub witness: Option<usize>,
    pub chain: Chain,
    /// Whether the branch may go away without an error.
    pub may_leave: bool,
    pub may_fail: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Sync,
    Async(Pause),
    Blocking,
    /// Skips the multiples of this.
    Filter(u32),
    FlatMap,
    FlatMapStream(Pause),
    SwitchMap(Pause),
    Operator(Operator),
    /// With this many keys.
    PerKey(u32, Operator),
    Window(Windows),
    Fold,
    Take(usize),
}

impl Stage {
    pub fn can_fail(self) -> bool {
        match self {
            Self::Operator(it) | Self::PerKey(_, it) => matches!(it, Operator::Holder(_)),
            Self::Sync | Self::Async(_) | Self::Blocking => true,
            other => matches!(other, Self::FlatMapStream(_) | Self::SwitchMap(_)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Batch { max: usize, has_timer: bool, is_weighed: bool, has_markers: bool },
    Ready { max: usize, is_weighed: bool },
    Debounce { has_limit: bool },
    RateLimit,
    Holder(Habits),
}

/// The times are in item numbers.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    pub size: u32,
    pub step: u32,
    pub grace: u32,
    pub keys: u32,
    pub combines: bool,
    pub goes_on_when_idle: bool,
    pub is_whole_only: bool,
}

/// Of a user's operator.
#[derive(Clone, Copy, Debug)]
pub struct Habits {
    pub most: usize,
    pub has_timer: bool,
    pub ignores_flushes: bool,
    pub keeps_back_at_a_drain: bool,
    pub drops_hold_at: Option<u32>,
}

#[derive(Debug)]
pub enum End {
    Outlet(Listener),
    Sink {
        kind: SinkKind,
        settings: Settings,
        failure: Option<Failure>,
        catch: Option<Box<Chain>>,
    },
    /// A `sink::inlet` into another flow.
    Flow(Box<Node>, Box<Chain>),
    /// The same, into a node that is `split`.
    Split(Box<Node>, Listener),
    /// Each guest with its turn. Without one it comes before the start.
    Hub(Vec<(Option<u32>, Guest)>),
}

#[derive(Clone, Copy, Debug)]
pub enum SinkKind {
    Sync,
    Async(Pause),
    Blocking,
    Consume(Listener),
    /// A `futures::Sink` that has its items safe only after a flush, and may fail at one.
    Buffered {
        failing_flush: Option<u32>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Listener {
    /// With more than 1 it calls `recv_many`.
    pub at_once: usize,
    pub pause: Pause,
    pub leaves_after: Option<usize>,
}

#[derive(Debug)]
pub enum Guest {
    Fork(Chain),
    /// It handles nothing.
    Subscriber {
        with_history: bool,
    },
}
