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
/// chain     = ( node | "merge" "(" node { "," node } ")" ) { "=>" step }
/// step      = "pipe" "(" node ")" | "fork" "(" branch { "," branch } ")"
/// branch    = node { "=>" step }
/// node      = name                                 a variable that holds a node; it is moved
///           | name ":" Type                        a fresh node of an annotated type
/// option    = "start" "=" bool | "fail_fast" "=" bool | "cancel" "=" CancellationToken
///           | "capacity" "=" n | "read_ahead" "=" n
/// ```
///
/// A name used again means the same node. The value is a struct with `flow` and one field per node:
///
/// | the node | its field |
/// |---|---|
/// | nothing feeds it | [`Inlet`](crate::Inlet) |
/// | it feeds nothing | [`Outlet`](crate::Outlet) |
/// | in the middle, or a pulled source | [`Junction`](crate::Junction) |
/// | a sink | [`SinkEnd`](crate::SinkEnd) |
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
/// The item form names that struct, to keep in a field or return from a function. Each of its nodes
/// is an annotated type.
///
/// ```
/// # use recipience::{plumbing, recipience};
/// # #[recipience] #[derive(Clone)] pub struct Reading(f64);
/// # #[recipience(convert = |r: Reading| Row(r.0))] pub struct Row(f64);
/// # #[recipience(convert = |r: Reading| Alert(r.0))] pub struct Alert(f64);
/// plumbing! {
///     pub struct Telemetry { a: Reading => fork(b: Row) => pipe(d: Alert) }
/// }
///
/// # #[tokio::main] async fn main() {
/// let telemetry = Telemetry::new();
/// assert!(telemetry.a.pipe(Reading(21.5)).is_ok());
/// # }
/// ```
///
/// # Panics
///
/// Outside a tokio runtime, unless `start = false`.
#[macro_export]
macro_rules! plumbing {
    ($($wiring:tt)*) => {
        $crate::__private::plumbing! { [$crate] $($wiring)* }
    };
}
