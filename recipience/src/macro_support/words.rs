//! An item for each word of the macros, which an editor completes and whose docs it shows.
#![allow(non_upper_case_globals, reason = "each is spelt as the user writes it")]

/// The keys of `#[recipience]`.
pub mod key {
    /// `meta(key = literal, …)`: strings, numbers and bools, each a field of `Type::META`. The key
    /// `name` names the node.
    pub const meta: () = ();
    /// `convert = f`: a path or a closure, sync or async, that makes `Self` of the input. It returns
    /// `Self`, `Option<Self>`, `Result<Self, E>` or `Result<Option<Self>, E>`.
    ///
    /// It cannot use a local variable. Hand it run-time values through `state`.
    pub const convert: () = ();
    /// `input = Type`: what the node takes. The default is `Self`, or the type that a closure gives its
    /// parameter. With no `convert`, `TryFrom<Type>` converts.
    pub const input: () = ();
    /// `state = Type`: makes the constructor `Type::recipience(state)`, and the state the convert's
    /// second parameter: `&mut Type` if it is sync, and a clone if it is async or blocking.
    pub const state: () = ();
    /// `concurrency = n`: how many async or blocking calls run at once. The default is 1.
    pub const concurrency: () = ();
    /// `ordered_by = f`: `f(&input)` gives a key. Calls with equal keys run one at a time, in order.
    pub const ordered_by: () = ();
    /// `unordered`: hands on the results of concurrent calls as they finish.
    pub const unordered: () = ();
    /// `blocking`: runs a sync convert on tokio's blocking pool.
    pub const blocking: () = ();
    /// `parallel`: lets the convert leave the flow's task, and so use another core.
    pub const parallel: () = ();
    /// `require_done`: the stream ends in `Aborted` if its last inlet is dropped without `done()`.
    pub const require_done: () = ();
    /// `capacity = n`: how many items may wait in this node. The default is no bound.
    pub const capacity: () = ();
    /// `budget = (limit, weigh)`: bounds the weight that is anywhere in the flow below this first
    /// node. `weigh(&input)` gives the weight of an item that is piped in.
    pub const budget: () = ();
    /// `overflow = wait | drop_oldest | drop_newest | fail`: what happens at the node's `capacity` or
    /// `budget`.
    pub const overflow: () = ();
    /// `read_ahead = n`: how many of this node's results may wait at any one node below it.
    pub const read_ahead: () = ();
    /// `batch = (n, within)`: the convert takes a `Vec` of `n` items, or of fewer once the duration
    /// `within` has passed since the first.
    pub const batch: () = ();
    /// `debounce = quiet`: takes only the last item of each burst, after the duration `quiet`.
    pub const debounce: () = ();
    /// `rate_limit = (n, per)`: lets at most `n` items pass in any span of the duration `per`.
    pub const rate_limit: () = ();
    /// `apply = operator`: an `op::Operator` that acts before the convert, which takes what it gives.
    /// It may be given more than once, and is evaluated for each new node.
    ///
    /// If it changes the type of the items, say what the node takes with `input`.
    pub const apply: () = ();
}

/// The key that no item can be named after.
pub mod keyword {
    /// `crate = path`: where `recipience` is, if it is renamed or re-exported.
    pub const crate_: () = ();
}

/// The values of the key `overflow`.
pub mod policy {
    /// `wait`: `send` and upstream nodes wait for room. A callback cannot, so it fails the stream.
    pub const wait: () = ();
    /// `drop_oldest`: the oldest waiting item makes way, and counts as dropped.
    pub const drop_oldest: () = ();
    /// `drop_newest`: the new item is discarded, and counts as dropped.
    pub const drop_newest: () = ();
    /// `fail`: the stream ends in an `Overflow` error, after the items that it holds.
    pub const fail: () = ();
}

/// What may follow `=>` in `plumbing!`.
pub mod step {
    /// `pipe(node)`: feeds the node, and the chain goes on from there.
    pub const pipe: () = ();
    /// `fork(branch, …)`: gives each branch a clone of every item. The chain goes on from the same node.
    pub const fork: () = ();
    /// `route(pattern => node(item), …)`: an exhaustive `match` that moves each item down one branch.
    /// `pattern => ()` skips the item. It ends its chain.
    pub const route: () = ();
    /// `catch(branch)`: sends the errors of the node's converts or sink down the branch, and the node
    /// takes its next item. The chain goes on from the same node.
    pub const catch: () = ();
    /// `via(name = f)`: wires in the sub-graph of a function from `Wire` to `Wire`. The chain goes on
    /// from its end.
    pub const via: () = ();
    /// `hub(name)`: ends the chain in a `Hub`, which takes forks while the flow runs.
    pub const hub: () = ();
    /// `ack(item => node(token))`: hands `node` a token for each item, in order, once everything below
    /// has handled the item. `item` is a reference. The chain goes on from the same node.
    pub const ack: () = ();
    /// `feed_back(node)`: ends the chain with an edge to a node above. In an arm of a route, write
    /// `pattern => feed_back(node(item))`.
    pub const feed_back: () = ();
}

/// What may begin a statement of `plumbing!`, other than a node.
pub mod statement {
    /// `merge(a, b, …) => …`: begins a chain with the items of all these nodes.
    pub const merge: () = ();
    /// `zip(a, b) => …`: begins a chain with pairs of the first item of each node, then the second of
    /// each, and so on. It ends when one is used up.
    pub const zip: () = ();
    /// `latest(a, b) => …`: begins a chain with a pair of the newest item of each node, for every item of
    /// either.
    pub const latest: () = ();
    /// `with_latest(a, b) => …`: begins a chain with pairs of each item of `a` and the newest of `b`.
    pub const with_latest: () = ();
    /// `start = bool`: with `false`, the flow holds its items until it is started or awaited.
    pub const start: () = ();
    /// `fail_fast = bool`: with `true`, the first failure ends the other branches at once.
    pub const fail_fast: () = ();
    /// `cancel = token`: aborts the flow when the `CancellationToken` is cancelled.
    pub const cancel: () = ();
    /// `drain = token`: closes the inlets and stops the sources when the `CancellationToken` is
    /// cancelled. All that was accepted is still delivered.
    pub const drain: () = ();
    /// `capacity = n`: how many items may wait in each node that has no capacity of its own.
    pub const capacity: () = ();
    /// `read_ahead = n`: the read-ahead of each node that has none of its own.
    pub const read_ahead: () = ();
    /// `parallel = bool`: with `true`, the work of every node may leave the flow's task.
    pub const parallel: () = ();
}
