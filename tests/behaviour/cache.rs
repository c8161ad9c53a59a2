//! Items wait until someone listens, and all arrive in order.

use std::sync::{Arc, OnceLock};
use std::thread;

use futures::executor::block_on;
use futures::{FutureExt, StreamExt, TryStreamExt};
use recipience::{
    Error, Flow, FlowHandle, Hub, Inlet, Meta, Outlet, Overflow, Plumbing, Recipience, plumbing,
};

use crate::support::*;

#[test]
fn piping_runs_no_convert_and_needs_no_runtime() {
    let calls = Counter::default();
    let counter = calls.clone();
    let (inlet, outlet) = plain()
        .convert(move |n| {
            counter.bump();
            n * 2
        })
        .split();
    thread::spawn(move || (1..=3).for_each(inlet.callback())).join().unwrap();
    assert_eq!(calls.get(), 0);
    assert_eq!(block_on(outlet.try_collect::<Vec<_>>()).unwrap(), [2, 4, 6]);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_producer_keeps_its_order_and_nothing_is_lost() {
    let (a, b, c) = (Recipience::<(usize, u32)>::new(), Recipience::new(), Recipience::new());
    let net = plumbing!(a => fork(b, c));
    for producer in 0..4 {
        let inlet = net.a.clone();
        thread::spawn(move || (0..20_000).for_each(|n| inlet.pipe((producer, n)).unwrap()));
    }
    drop(net.a);
    let (from_b, from_c) = tokio::join!(items(net.b), items(net.c));
    assert_eq!(from_b, from_c);
    for producer in 0..4 {
        let own = from_b.iter().filter(|item| item.0 == producer).map(|item| item.1);
        assert!(own.eq(0..20_000));
    }
}

#[tokio::test(start_paused = true)]
async fn converts_in_a_flow_run_while_nobody_listens() {
    let calls = Counter::default();
    let counter = calls.clone();
    let (a, unread) = (plain(), plain().convert(move |_| counter.bump()));
    let net = plumbing!(a => pipe(unread));
    (0..5_000).for_each(net.a.callback());
    within(net.flow).await.unwrap();
    assert_eq!(calls.get(), 5_000);
    assert_eq!(items(net.unread).await.len(), 5_000);
}

#[tokio::test(start_paused = true)]
async fn an_unread_outlet_and_a_stuck_sink_do_not_stall_a_sibling() {
    let (a, unread, stuck, read) = (plain(), plain(), stuck_sink(), plain());
    let net = plumbing!(a => fork(unread, stuck, read));
    (0..5_000).for_each(net.a.callback());
    assert!(items(net.read).await.into_iter().eq(0..5_000));
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_receive_loses_no_item_and_no_wake_up() {
    let (inlet, mut outlet) = plain().split();
    assert!(outlet.next().now_or_never().is_none());
    assert!(outlet.recv_many(&mut Vec::new(), 8).now_or_never().is_none());
    let listener = tokio::spawn(async move { next(&mut outlet).await });
    settle().await;
    inlet.pipe(7).unwrap();
    assert_eq!(within(listener).await.unwrap(), 7);
}

#[tokio::test(start_paused = true)]
async fn a_batch_receive_gives_the_items_before_the_error() {
    let (inlet, mut outlet) = failing_at(3).split();
    inlet.pipe_all(0..9).unwrap();
    let mut buffer = vec![99];
    assert_eq!(outlet.recv_many(&mut buffer, usize::MAX).await.unwrap(), 3);
    assert!(outlet.recv_many(&mut buffer, 9).await.is_err());
    assert_eq!(outlet.recv_many(&mut buffer, 9).await.unwrap(), 0);
    assert_eq!(buffer, [99, 0, 1, 2]);
}

#[tokio::test(start_paused = true)]
async fn each_async_awaits_one_item_at_a_time() {
    let (inlet, outlet) = plain().split();
    [3, 1, 2].into_iter().for_each(inlet.callback());
    let log = Log::new();
    let listener = |n: u32| {
        sleep(n.into()).map({
            let log = log.clone();
            move |()| log.push(n)
        })
    };
    outlet.each_async(listener).await.unwrap();
    assert_eq!(log.get(), [3, 1, 2]);
}

#[test]
fn a_missing_runtime_is_named_at_the_callers_line() {
    // The hook is global, so it records by thread and passes every panic on.
    static PLACES: std::sync::Mutex<Vec<(thread::ThreadId, String, u32)>> =
        std::sync::Mutex::new(Vec::new());
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        let place = info.location().unwrap();
        PLACES.lock().unwrap().push((thread::current().id(), place.file().into(), place.line()));
        usual_hook(info);
    }));
    let (a, b) = (plain(), plain());
    let first_line = line!() + 2;
    let messages = [
        panic_message(|| drop(sleeping().split())),
        panic_message(|| drop(plumbing!(a => pipe(b)))),
        panic_message(|| drop(Plumbing::new().start())),
    ];
    assert!(messages.iter().all(|message| message.contains("needs a tokio runtime")));
    let places = PLACES.lock().unwrap().clone();
    let ours = places.iter().filter(|place| place.0 == thread::current().id());
    let ours: Vec<_> = ours.map(|place| (place.1.as_str(), place.2 - first_line)).collect();
    assert_eq!(ours, [(file!(), 0), (file!(), 1), (file!(), 2)]);
}

#[test]
fn the_ends_can_cross_threads_even_if_items_cannot_be_shared() {
    fn shared<T: Send + Sync + Unpin>() {}
    fn sent<T: Send + Unpin>() {}
    type Item = std::cell::Cell<u8>;
    shared::<(Inlet<Item>, Hub<Item>, Flow, FlowHandle, Error, Meta, Plumbing)>();
    shared::<(Outlet<u8>, Recipience<Item>)>();
    sent::<(Outlet<Item>, Outlet<std::marker::PhantomPinned>, Recipience<Item>)>();

    let (inlet, outlet) = Recipience::<Item>::new().split();
    let callback: Box<dyn Fn(Item) + Send + Sync> = Box::new(inlet.callback());
    thread::spawn(move || callback(Item::new(4))).join().unwrap();
    assert_eq!(block_on(outlet.try_collect::<Vec<_>>()).unwrap(), [Item::new(4)]);
}

#[tokio::test(start_paused = true)]
async fn a_long_backlog_of_owning_items_keeps_its_order_however_it_is_fed_and_read() {
    let (a, b) = (Recipience::new(), Recipience::new().convert(|text| text));
    let net = plumbing!(a => pipe(b));
    for (inlet, mut outlet) in [Recipience::<String>::new().split(), (net.a, net.b)] {
        let (mut texts, mut got) = ((0..).map(|n: u32| n.to_string()), Vec::new());
        let mut piped = 0;
        for (singly, at_once, read) in [(20_000, 0, 9_000), (7, 30_000, 41_000), (9_000, 3, 9_010)]
        {
            texts.by_ref().take(singly).for_each(|text| inlet.pipe(text).unwrap());
            inlet.pipe_all(Vec::from_iter(texts.by_ref().take(at_once))).unwrap();
            piped += singly + at_once;
            settle().await;
            assert_eq!(outlet.len(), piped - got.len());
            let until = got.len() + read;
            while got.len() < until {
                got.push(next(&mut outlet).await);
                let most = (until - got.len()).min(700);
                if most > 0 {
                    outlet.recv_many(&mut got, most).await.unwrap();
                }
            }
        }
        inlet.done();
        assert_eq!(items(outlet).await.len(), 0);
        assert!(got.into_iter().eq((0..piped).map(|n| n.to_string())));
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_backlog_that_drops_its_oldest_keeps_exactly_the_newest() {
    let node = Recipience::new().capacity(10_000).overflow(Overflow::DropOldest);
    let (inlet, outlet) = node.split();
    (0..50_000).for_each(|n| inlet.pipe(n.to_string()).unwrap());
    assert_eq!(inlet.dropped(), 40_000);
    drop(inlet);
    assert!(items(outlet).await.into_iter().eq((40_000..50_000).map(|n| n.to_string())));
}

#[tokio::test(start_paused = true)]
async fn an_abort_frees_a_long_backlog_but_for_the_batch_that_is_being_read() {
    let (a, b, item) = (Recipience::new(), Recipience::new(), Arc::new(()));
    let mut net = plumbing!(a => pipe(b));
    (0..100_000).for_each(|_| net.a.pipe(item.clone()).unwrap());
    settle().await;
    for _ in 0..50_000 {
        next(&mut net.b).await;
    }
    net.flow.abort();
    assert!(Arc::strong_count(&item) - 1 <= 1_024);
}

#[tokio::test]
async fn recv_many_does_not_follow_a_producer_that_keeps_pace() {
    const BACKLOG: u32 = 5_000;
    let producer = Arc::new(OnceLock::<Inlet<u32>>::new());
    let refill = Arc::downgrade(&producer);
    let node = plain().convert(move |n| {
        if n < 100 * BACKLOG {
            refill.upgrade().unwrap().get().unwrap().pipe(n + BACKLOG).unwrap();
        }
        n
    });
    let (inlet, mut outlet) = node.split();
    producer.get_or_init(|| inlet).pipe_all(0..BACKLOG).unwrap();

    let mut got = Vec::new();
    for _ in 0..2 {
        assert_eq!(outlet.recv_many(&mut got, usize::MAX).await.unwrap(), BACKLOG as usize);
    }
    assert!(got.into_iter().eq(0..2 * BACKLOG));
}
