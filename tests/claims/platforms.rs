//! `docs/platforms.md`.

use std::sync::mpsc;
use std::thread::{self, ThreadId};
use std::time::Duration;

use futures::TryStreamExt;
use recipience::{ErrorKind, Overflow, Recipience, plumbing, sink, source};
use tokio::runtime::{Builder, Runtime};

tokio::task_local! {
    static REQUEST: u8;
}

fn request<T>(_: T) -> Option<u8> {
    REQUEST.try_get().ok()
}

fn runtime_without_timers() -> Runtime {
    Builder::new_current_thread().build().unwrap()
}

#[tokio::test]
async fn a_task_local_does_not_reach_a_flow() {
    let seen = REQUEST.scope(7, async {
        let net =
            plumbing!(one = source::iter([()]).convert(request) => pipe(seen = Recipience::new()));
        net.seen.try_collect::<Vec<_>>().await
    });
    assert_eq!(seen.await.unwrap(), [None]);
}

#[tokio::test]
async fn a_lone_node_with_sync_converts_sees_its_listeners_task_local() {
    let (inlet, mut outlet) = Recipience::new().convert(request).split();
    REQUEST.sync_scope(1, || inlet.pipe(())).unwrap();
    assert_eq!(REQUEST.scope(2, outlet.try_next()).await.unwrap(), Some(Some(2)));
}

#[test]
fn a_runtime_that_drops_a_producer_looks_like_a_good_ending_without_require_done() {
    let cases =
        [(Recipience::new(), Ok(())), (Recipience::new().require_done(), Err(ErrorKind::Aborted))];
    for (head, expected) in cases {
        let (of_the_flow, of_the_producer) = (runtime_without_timers(), runtime_without_timers());
        let _entered = of_the_flow.enter();
        let net = plumbing!(head => pipe(store = sink::each(drop::<u8>)));
        of_the_producer.spawn(async move {
            std::future::pending::<()>().await;
            net.head.done();
        });

        drop(of_the_producer);

        assert_eq!(of_the_flow.block_on(net.flow).map_err(|error| error.kind()), expected);
    }
}

#[test]
fn a_flow_whose_runtime_shuts_down_is_aborted() {
    let runtime = runtime_without_timers();
    let net = {
        let _entered = runtime.enter();
        plumbing!(head = Recipience::<u8>::new() => pipe(tail = Recipience::new()))
    };

    drop(runtime);

    assert!(net.head.is_done());
    assert_eq!(net.tail.blocking_iter().next().unwrap().unwrap_err().kind(), ErrorKind::Aborted);
    assert_eq!(futures::executor::block_on(net.flow).unwrap_err().kind(), ErrorKind::Aborted);
}

#[test]
fn a_timed_step_without_timers_ends_in_panic() {
    let error = runtime_without_timers().block_on(async {
        let (inlet, batches) = Recipience::new().batch(2, Duration::from_secs(60)).split();
        inlet.pipe(1).unwrap();
        batches.try_collect::<Vec<_>>().await.unwrap_err()
    });
    assert_eq!(error.kind(), ErrorKind::Panic);
}

#[test]
fn an_item_that_a_policy_discards_is_dropped_on_the_producers_thread() {
    struct Telltale(mpsc::Sender<ThreadId>);

    impl Drop for Telltale {
        fn drop(&mut self) {
            let _ = self.0.send(thread::current().id());
        }
    }

    let (tell, told) = mpsc::channel();
    let (inlet, _outlet) = Recipience::new().capacity(1).overflow(Overflow::DropOldest).split();
    let on_item = inlet.callback();
    let producer = thread::spawn(move || (0..2).for_each(|_| on_item(Telltale(tell.clone()))));
    assert_eq!(told.recv().unwrap(), producer.thread().id());
}
