//! A waker is the user's code: it is never woken or dropped under a lock, wherever it is kept.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use futures::future::LocalBoxFuture;
use futures::{FutureExt, SinkExt, StreamExt, stream};
use recipience::{FlowHandle, Inlet, plumbing};
use tokio::sync::oneshot;

use crate::support::*;

/// Uses an inlet and its flow whenever it is woken or dropped.
struct Meddler {
    inlet: Inlet<u32>,
    flow: Option<FlowHandle>,
    _dropped: Guard,
}

impl Meddler {
    fn meddle(&self) {
        let _ = self.inlet.clone().pipe(9);
        self.inlet.on_close(|| {});
        self.flow.iter().for_each(|flow| drop(flow.stats()));
    }
}

impl Wake for Meddler {
    fn wake(self: Arc<Self>) {
        self.meddle();
    }
}

impl Drop for Meddler {
    fn drop(&mut self) {
        self.meddle();
    }
}

struct Scene {
    waiting: LocalBoxFuture<'static, ()>,
    inlet: Inlet<u32>,
    flow: Option<FlowHandle>,
    /// Lets `waiting` go on.
    release: Box<dyn FnOnce()>,
}

impl Scene {
    fn new<R: 'static>(
        inlet: &Inlet<u32>,
        waiting: impl Future<Output = R> + 'static,
        release: impl FnOnce() + 'static,
    ) -> Self {
        let (waiting, release) = (waiting.map(drop).boxed_local(), Box::new(release));
        Self { waiting, inlet: inlet.clone(), flow: None, release }
    }

    fn in_flow(self, flow: FlowHandle) -> Self {
        Self { flow: Some(flow), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Replaced,
    Cancelled,
    Woken,
}

#[track_caller]
fn check(set_up: impl AsyncFn() -> Scene + Copy + Send + 'static) {
    for fate in [Fate::Replaced, Fate::Cancelled, Fate::Woken] {
        watched(fate, move || {
            let dropped = Counter::default();
            paused_runtime().block_on(async {
                let Scene { mut waiting, inlet, flow, release } = set_up().await;
                let meddler = Meddler { inlet: inlet.clone(), flow, _dropped: dropped.guard() };
                let waker = Waker::from(Arc::new(meddler));
                assert!(waiting.poll_unpin(&mut Context::from_waker(&waker)).is_pending());
                drop(waker);
                match fate {
                    Fate::Replaced => drop(waiting.now_or_never()),
                    Fate::Cancelled => drop(waiting),
                    Fate::Woken => {
                        release();
                        settle().await;
                        inlet.done();
                        within(waiting).await;
                    }
                }
                inlet.done();
                settle().await;
            });
            assert_eq!(dropped.get(), 1, "the waker is kept for ever");
        });
    }
}

fn waiting_for_room<F: Future + 'static>(wait: impl FnOnce(Inlet<u32>) -> F) -> Scene {
    let (inlet, mut outlet) = plain().capacity(1).split();
    inlet.pipe(0).unwrap();
    Scene::new(&inlet, wait(inlet.clone()), move || drop(outlet.next().now_or_never()))
}

#[test]
fn of_a_send() {
    check(async || waiting_for_room(async |inlet| inlet.send(1).await));
}

#[test]
fn of_the_inlet_as_a_sink() {
    check(async || {
        waiting_for_room(async |mut inlet| poll_fn(|cx| inlet.poll_ready_unpin(cx)).await)
    });
}

#[test]
fn of_closed() {
    check(async || waiting_for_room(async |inlet| inlet.closed().await));
}

#[test]
fn of_a_listener() {
    for node in [plain, || plain().convert(|n| n), sleeping] {
        for in_batches in [false, true] {
            check(async move || {
                let (inlet, mut outlet) = node().split();
                let producer = inlet.clone();
                let listening = async move {
                    if in_batches {
                        drop(outlet.recv_many(&mut Vec::new(), 9).await);
                    } else {
                        drop(outlet.next().await);
                    }
                };
                Scene::new(&inlet, listening, move || producer.pipe(0).unwrap())
            });
        }
    }
}

#[test]
fn of_a_listener_whose_flow_is_aborted() {
    check(async || {
        let (a, b) = (plain(), plain());
        let net = plumbing!(a => pipe(b));
        let flow = net.flow.handle();
        Scene::new(&net.a, net.b.into_future(), move || net.flow.abort()).in_flow(flow)
    });
}

#[test]
fn of_whoever_reads_the_input_of_a_through_stage() {
    check(async || {
        let (give, given) = oneshot::channel();
        let node = plain().through(|input| {
            give.send(input).unwrap();
            stream::pending::<Result<u32, _>>()
        });
        let (inlet, outlet) = node.split();
        Scene::new(&inlet, given.await.unwrap().into_future(), move || drop(outlet))
    });
}

#[test]
fn of_the_flow_and_of_failed() {
    for is_failed in [false, true] {
        check(async move || {
            let (a, b) = (plain(), stuck_sink());
            let net = plumbing!(a => pipe(b));
            let (flow, aborting) = (net.flow.handle(), net.flow.handle());
            let waiting = async move {
                if is_failed { net.flow.failed().await } else { net.flow.await.err() }
            };
            Scene::new(&net.a, waiting, move || aborting.abort()).in_flow(flow)
        });
    }
}
