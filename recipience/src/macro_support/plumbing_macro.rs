//! `plumbing!`, which passes `$crate` to the procedural macro so that it works under any crate name.

/// Wires nodes into a [`Flow`](crate::Flow), and has the compiler check the topology.
///
/// **`fork` branches off and the chain goes on from the same node; `pipe` moves on to the new node.**
///
/// ```text
/// a => fork(b, c) => pipe(d) => pipe(e)
///
/// a -+- b
///    +- c
///    +- d --- e
/// ```
///
/// ```text
/// plumbing  = statement { ";" statement }          optionally inside < >
/// statement = chain | option
/// chain     = ( node | "merge" "(" node { "," node } ")" | join ) { "=>" step }
/// join      = ( "zip" | "latest" | "with_latest" ) "(" node "," node ")"
/// step      = "pipe" "(" node ")"                  goes on from the new node
///           | "fork" "(" branch { "," branch } ")" goes on from the same node
///           | "catch" "(" branch ")"               goes on from the same node
///           | "ack" "(" pattern "=>" target ")"    goes on from the same node
///           | "via" "(" name "=" expression ")"    goes on from the sub-graph's end
///           | "route" "(" arm { "," arm } ")"      ends its chain
///           | "hub" "(" name ")"                   ends its chain
///           | "feed_back" "(" name ")"             ends its chain
/// branch    = node { "=>" step } | "feed_back" "(" name ")"
/// arm       = pattern [ "if" guard ] "=>" ( target | "feed_back" "(" name "(" expression ")" ")" | "(" ")" )
/// target    = name "(" expression ")" { "=>" step }
/// node      = name                                 a variable with a node or an operator; it is moved
///           | name ":" Type                        a fresh node of an annotated type
///           | name [ ":" Type ] "=" expression     a node or an operator made in place
/// option    = "start" "=" bool | "fail_fast" "=" bool | "capacity" "=" n | "read_ahead" "=" n
///           | "cancel" "=" CancellationToken | "drain" "=" CancellationToken | "parallel" "=" bool
/// ```
///
/// A name used again means the same node. A statement that is only `name = …` is an option if the name
/// is one, and otherwise makes a node to be wired by name. Expressions are evaluated in the order
/// written. An [operator](crate::op) stands for the node `Recipience::new().apply(operator)`.
///
/// The value is a struct with `flow` and one field per node:
///
/// | the node | its field |
/// |---|---|
/// | nothing feeds it | [`Inlet`](crate::Inlet) |
/// | it feeds nothing | [`Outlet`](crate::Outlet) |
/// | in the middle, or a pulled source | [`Junction`](crate::Junction) |
/// | a sink | [`SinkEnd`](crate::SinkEnd) |
/// | `hub(name)` | [`Hub`](crate::Hub) |
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Recipience, plumbing, source};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// // a -+- b -+- d
/// //    +- c -+
/// let a = source::iter([3]);
/// let b = Recipience::new().convert(|n: i32| n + 1);
/// let c = Recipience::new().convert(|n: i32| n * n);
/// let d = Recipience::new();
/// let net = plumbing!(a => fork(b, c); merge(b, c) => pipe(d); fail_fast = true);
///
/// assert_eq!(net.d.try_collect::<Vec<_>>().await?.iter().sum::<i32>(), 4 + 9);
/// net.flow.await
/// # }
/// ```
///
/// [`route`](crate::Route) is an exhaustive `match` that moves each item down one branch; `()` skips
/// the item. [`catch`](crate::Wire::catch) sends a node's errors down a branch, and the node goes on.
/// [`via`](crate::Wire::via) wires in a sub-graph. [`ack`](crate::Wire::ack) hands a node a token for
/// each item that has been handled below, and [`feed_back`](crate::Wire::feed_back) sends items back
/// to a node above.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Error, Recipience, plumbing, sink, source};
///
/// # #[tokio::main] async fn main() -> Result<(), Error> {
/// let net = plumbing! {
///     ports = source::iter(["80", "x", "8080"]).try_convert(str::parse::<u16>)
///         => catch(log = sink::each(|error: Error| eprintln!("{error}")))
///         => route(port @ ..1024 => reserved(port), _ => ());
///     reserved = Recipience::new();
/// };
/// assert_eq!(net.reserved.try_collect::<Vec<_>>().await?, [80]);
/// net.flow.await
/// # }
/// ```
///
/// The item form names that struct, to keep in a field or return from a function. It may have
/// generics, and arguments for `new`. A node that is made in place states its type, as in
/// `name: Recipience<In, Out> = …`, if it has an inlet or an outlet to hand out.
///
/// ```
/// # use recipience::{plumbing, recipience};
/// # #[recipience] #[derive(Clone)] pub struct Reading(f64);
/// # #[recipience(convert = |r: Reading| Row(r.0))] pub struct Row(f64);
/// # #[recipience(convert = |r: Reading| Alert(r.0))] pub struct Alert(f64);
/// plumbing! {
///     pub struct Telemetry(limit: usize) {
///         a: Reading => fork(b: Row) => pipe(d: Alert);
///         capacity = limit
///     }
/// }
///
/// # #[tokio::main] async fn main() {
/// let telemetry = Telemetry::new(100);
/// assert!(telemetry.a.pipe(Reading(21.5)).is_ok());
/// # }
/// ```
///
/// # Panics
///
/// Outside a tokio runtime, unless `start = false`. Also if `capacity` or `read_ahead` is 0, or if
/// the function of a `via` leaves a wire that leads nowhere.
#[macro_export]
macro_rules! plumbing {
    ($($wiring:tt)*) => {
        $crate::__private::plumbing! { [$crate] $($wiring)* }
    };
}
