//! The flow's `capacity` and `read_ahead` hold for every node that has no setting of its own.

use recipience::{Inlet, Overflow, Plumbing, plumbing, recipience, sink};

use crate::support::*;

fn room_in(inlet: &Inlet<u32>) -> usize {
    (0..1_000).take_while(|&n| inlet.pipe(n).is_ok()).count()
}

#[test]
fn zero_is_refused_where_it_is_set() {
    let capacity = panic_message(|| drop(Plumbing::new().capacity(0)));
    assert_eq!(capacity, "`capacity` must be at least 1");
    let read_ahead = panic_message(|| drop(Plumbing::new().read_ahead(0)));
    assert_eq!(read_ahead, "`read_ahead` must be at least 1");
}

#[tokio::test(start_paused = true)]
async fn with_a_capacity_a_send_at_the_head_feels_the_slowest_sink() {
    let (a, middle, quick) = (plain(), plain().convert(|n| n), sink::each(drop));
    let (slow, sent) = (sink::each_async(|_| sleep(1)), Counter::default());
    let net = plumbing!(a => fork(quick) => pipe(middle) => pipe(slow); capacity = 4);
    let sending = async {
        while sent.get() < 1_000 {
            net.a.send(0).await.unwrap();
            sent.bump();
        }
    };
    tokio::select! {
        () = sending => {}
        () = sleep(100) => {}
    }
    assert!((100..=102 + 3 * 4).contains(&sent.get()), "{sent:?}");
}

#[tokio::test(start_paused = true)]
async fn the_capacity_holds_for_every_node_that_takes_items() {
    let (a, b, both, stuck, unread) = (plain(), plain(), plain(), stuck_sink(), plain());
    let net = plumbing!(merge(a, b) => pipe(both) => pipe(stuck); b => pipe(unread); capacity = 3);
    sent_until_full(&net.b).await;
    sent_until_full(&net.a).await;
    assert_eq!(["a", "b", "stuck", "unread"].map(|node| cached(&net.flow, node)), [3; 4]);
    assert!(cached(&net.flow, "both") <= 3);
}

#[tokio::test(start_paused = true)]
async fn a_nodes_own_capacity_wins_whether_it_is_smaller_or_larger() {
    let plumbing = Plumbing::new().capacity(5);
    let ends = [None, Some(2), Some(9), Some(usize::MAX)].map(|own| {
        let (inlet, wire) = plumbing.inlet(bounded(own));
        (inlet, wire.outlet())
    });
    let _flow = plumbing.hold().unwrap();
    assert_eq!(ends.each_ref().map(|(inlet, _)| room_in(inlet)), [5, 2, 9, 1_000]);
}

#[tokio::test(start_paused = true)]
async fn a_nodes_own_policy_applies_at_the_flows_capacity() {
    let (a, b) = (plain().overflow(Overflow::DropOldest), plain());
    let net = plumbing!(a => pipe(b); capacity = 2);
    (1..=5).for_each(net.a.callback());
    assert_eq!(items(net.b).await, [4, 5]);
}

#[tokio::test(start_paused = true)]
async fn a_source_has_no_capacity() {
    let ((a, read), plumbing) = (endless(), Plumbing::new().capacity(2));
    let _unread = plumbing.source(a).outlet();
    plumbing.start().unwrap();
    settle().await;
    assert_eq!(read.get(), READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn the_read_ahead_holds_for_sources_and_relays_without_their_own() {
    let (source, smaller, larger) =
        (endless().0, endless().0.read_ahead(2), endless().0.read_ahead(9));
    let (relay, [a, b, c, d]) = (plain(), [(); 4].map(|()| stuck_sink()));
    let net = plumbing! {
        source => pipe(a);
        relay => pipe(b);
        smaller => pipe(c);
        larger => pipe(d);
        read_ahead = 5;
    };
    net.relay.pipe_all(0..99).unwrap();
    settle().await;
    assert_eq!(["a", "b", "c", "d"].map(|sink| cached(&net.flow, sink)), [5, 5, 2, 9]);
}

#[tokio::test(start_paused = true)]
async fn the_capacity_holds_for_a_node_that_joins_by_a_hub() {
    let plumbing = Plumbing::new().capacity(3);
    let (say, room) = plumbing.inlet(plain().capacity(10));
    let room = room.hub();
    let flow = plumbing.start().unwrap();
    settle().await;
    let _member = room.fork(plain().meta("name", "member"));
    assert_eq!(sent_until_full(&say).await, 10 + 3);
    assert_eq!(cached(&flow, "member"), 3);
}

#[tokio::test(start_paused = true)]
async fn the_read_ahead_holds_for_a_node_that_joins_by_a_hub() {
    let plumbing = Plumbing::new().read_ahead(3);
    let room = plumbing.source(endless().0.read_ahead(50)).hub();
    let flow = plumbing.start().unwrap();
    settle().await;
    room.fork_with(|wire| wire.pipe(plain()).pipe(stuck_sink().meta("name", "stuck"))).unwrap();
    settle().await;
    assert_eq!(cached(&flow, "stuck"), 3);
}

#[tokio::test(start_paused = true)]
async fn nodes_may_be_named_after_the_options() {
    let (capacity, read_ahead, limit) = (plain(), plain(), 2);
    let net = plumbing!(capacity => pipe(read_ahead); capacity = limit + 1; read_ahead = limit);
    assert_eq!(room_in(&net.capacity), 3);
    settle().await;
    assert_eq!(cached(&net.flow, "read_ahead"), 2);
    net.capacity.done();
    assert_eq!(items(net.read_ahead).await, [0, 1, 2]);
}

#[recipience]
struct Tick;

plumbing! {
    struct Ticks {
        a: Tick => pipe(b: Tick);
        capacity = 2;
        read_ahead = 1;
    }
}

#[tokio::test(start_paused = true)]
async fn the_item_form_takes_both_options() {
    let net = Ticks::new();
    assert_eq!([(); 3].map(|()| net.a.pipe(Tick).is_ok()), [true, true, false]);
    settle().await;
    assert_eq!(cached(&net.flow, "b"), 1);
    net.a.done();
    assert_eq!(items(net.b).await.len(), 2);
}
