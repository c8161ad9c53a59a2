//! Sources that join a running flow.

use futures::{StreamExt, stream};
use recipience::{ErrorKind, Flow, Inlet, Plumbing, Recipience, Wire, sink, source};
use tokio::io::AsyncWriteExt;

use crate::support::*;

fn full_at<R>(capacity: usize, last: impl FnOnce(Wire<'_, u32>) -> R) -> (Inlet<u32>, Flow) {
    let plumbing = Plumbing::new().capacity(capacity);
    let (inlet, wire) = plumbing.inlet(named("head"));
    last(wire);
    (inlet, plumbing.start().unwrap())
}

#[tokio::test(start_paused = true)]
async fn one_clients_bad_bytes_or_panic_end_only_that_client() {
    let (log, plumbing) = (Log::new(), Plumbing::new().fail_fast(true));
    let (inlet, wire) = plumbing.inlet(Recipience::<String>::new().budget(1_000, String::len));
    wire.pipe(log.sink());
    let server = plumbing.start().unwrap();
    let connect = |_| {
        let (client, socket) = tokio::io::duplex(64);
        (client, inlet.attach(source::reader_lines(socket)))
    };
    let mut clients = Vec::from_iter((0..1_001).map(connect));

    let (mut bad, its_flow) = clients.remove(500);
    bad.write_all(b"good\n\xff\n").await.unwrap();
    assert_eq!(origin(&within(its_flow).await.unwrap_err()), (ErrorKind::Source, "attached"));
    let panicking = source::iter([()]).convert(|()| explode("client"));
    assert_eq!(within(inlet.attach(panicking)).await.unwrap_err().kind(), ErrorKind::Panic);

    drop(inlet);
    for (mut client, flow) in clients {
        client.write_all(b"hello\n").await.unwrap();
        drop(client);
        within(flow).await.unwrap();
    }
    within(server).await.unwrap();
    assert_eq!(log.get().len(), 1_001);
}

#[tokio::test(start_paused = true)]
async fn it_is_read_one_item_ahead_of_a_full_inlet() {
    let (inlet, flow) = full_at(4, |wire| wire.pipe(stuck_sink()));
    let (numbers, read) = endless();
    let _attached = inlet.attach(numbers);
    sleep(1).await;
    assert_eq!(read.get() as u64, stats_of(&flow, "head").items_in() + 1);
}

#[tokio::test(start_paused = true)]
async fn sources_take_fair_turns() {
    let log = Log::new();
    let (inlet, _flow) = full_at(1, |wire| {
        wire.pipe(plain().convert_async(async |n| (sleep(1).await, n).1)).pipe(log.sink());
    });
    (0..5).for_each(|n| drop(inlet.attach(source::iter(std::iter::repeat(n)))));
    sleep(200).await;
    for n in 0..5 {
        assert_eq!(log.get()[50..150].iter().filter(|&&it| it == n).count(), 20);
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_stops_it_first_and_delivers_all_that_it_has_read() {
    let tasks = live_tasks();
    let stored = Counter::default();
    let counter = stored.clone();
    let (inlet, flow) = full_at(2, |wire| {
        wire.pipe(plain().convert_async(|_| sleep(1))).pipe(sink::each(move |()| counter.bump()));
    });
    let (numbers, read) = endless();
    let attached = [inlet.attach(numbers), inlet.attach(source::stream(stream::pending()))];
    sleep(10).await;
    flow.shutdown(seconds(60)).await.unwrap();
    assert_eq!(stored.get(), read.get());
    for flow in attached {
        within(flow).await.unwrap();
    }
    settle().await;
    assert_eq!(live_tasks(), tasks);
}

#[tokio::test(start_paused = true)]
async fn it_ends_with_the_error_of_the_flow_that_it_feeds() {
    let (inlet, flow) =
        full_at(2, |wire| wire.pipe(failing_at(1).name("parse")).pipe(sink::each(drop)));
    let idle = inlet.attach(source::stream(stream::iter([1]).chain(stream::pending())));
    assert_eq!(within(idle).await.unwrap_err().node(), Some("parse"));
    assert!(within(flow).await.is_err());

    let (inlet, flow) = full_at(2, |wire| wire.pipe(stuck_sink()));
    let busy = inlet.attach(endless().0);
    settle().await;
    flow.abort();
    assert_eq!(within(busy).await.unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn attaching_to_a_closed_node_is_an_error() {
    let (inlet, flow) = full_at(2, |wire| wire.pipe(sink::each(drop)));
    flow.shutdown(seconds(1)).await.unwrap();
    let error = within(inlet.attach(source::iter([1]))).await.unwrap_err();
    assert!(error.to_string().contains("attached to has closed"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn stopping_one_leaves_the_others_and_its_flush_waits_for_the_flow_that_it_feeds() {
    let log = Log::new();
    let (inlet, mut flow) =
        full_at(9, |wire| wire.pipe(plain().batch(99, seconds(3_600))).pipe(log.sink()));
    let open = |n| inlet.attach(source::stream(stream::iter([n]).chain(stream::pending())));
    let (kicked, other) = (open(1), open(2));
    settle().await;
    kicked.abort();
    within(other.flush()).await.unwrap();
    assert_eq!(log.get(), [[1, 2]]);
    assert!(is_pending(&mut flow).await);
}
