//! The traits of the public types. Auto traits are easily lost by a change of a private field.

use std::cell::Cell;
use std::fmt::Debug;
use std::thread;
use std::time::Duration;

use recipience::source::{Line, LineOptions, Position, Source};
use recipience::{
    Arm, Choice, Error, ErrorKind, Flow, FlowHandle, Hub, Inlet, Junction, Loop, Meta, NodeState,
    NodeStats, Outlet, Overflow, PipeError, Plumbing, Receipt, Recipience, Route, SinkEnd, Stats,
    TryRecvError, WeakInlet, Wire, op, plumbing, sink,
};

/// `Send`, but neither `Sync`, `Clone` nor `Debug`.
struct Item(Cell<u8>);

macro_rules! assert_impl {
    ([$($bound:tt)+]: $($implementor:ty),+) => {
        const _: () = {
            const fn check<T: $($bound)+>() {}
            $(check::<$implementor>();)+
        };
    };
}

assert_impl!([Send + Sync + Unpin + Debug + Clone]:
    Inlet<Item>, WeakInlet<Item>, Hub<Item>, Loop<Item>, FlowHandle, Stats, NodeStats, Meta, LineOptions,
    Line, Position);
assert_impl!([Send + Sync + Unpin + Debug]:
    Recipience<Item>, Source<Item>, sink::Sink<Item>, Outlet<u8>, Junction<Item>, SinkEnd, Flow,
    Receipt);
assert_impl!([Send + Sync + Debug + Copy]: Arm<Item>, ErrorKind, NodeState, Overflow);
assert_impl!([std::error::Error + Send + Sync + Clone]: Error, TryRecvError, PipeError<u8>);
assert_impl!([Send + Unpin + Debug]: Outlet<Item>);
assert_impl!([Send + Debug]: op::Hold, op::Emitter<Item>, op::Items<Item>, op::Scope);
assert_impl!([Send + Debug + Clone]: op::Batch<Item>, op::Ready<Item>, op::Debounce<Item>, op::RateLimit,
    op::PerKey<Item, u8, fn(&Item) -> u8, op::Batch<Item>>);
assert_impl!([Send + Sync + Debug + Copy + PartialEq]: op::Flush, op::Shape, op::Deadline, op::Window<u8, u8>);
assert_impl!([std::panic::UnwindSafe]: op::Hold, op::Emitter<u8>, op::Items<u8>);
assert_impl!([Debug]: Plumbing, Wire<'static, Item>, Route<'static, Item>, Choice<'static>);

#[tokio::test]
async fn what_waits_can_move_to_another_task_or_thread() {
    let net = plumbing!(head = Recipience::new() => pipe(tail = Recipience::new()));
    net.head.pipe(Item(Cell::new(7))).unwrap();

    let weak = net.head.downgrade();
    let closed = tokio::spawn(async move { weak.closed().await });
    let items = net.tail.blocking_iter();
    let listener = thread::spawn(move || Vec::from_iter(items.map(|item| item.unwrap().0.get())));
    tokio::spawn(net.flow.handle().shutdown(Duration::MAX)).await.unwrap().unwrap();

    closed.await.unwrap();
    assert_eq!(listener.join().unwrap(), [7]);
}
