//! `Hub::subscribe` and `Hub::keep_last`.

use recipience::{ErrorKind, Flow, Hub, Inlet, Overflow, Plumbing, sink, source};

use crate::support::*;

fn room(plumbing: Plumbing, last: Option<usize>) -> (Inlet<u32>, Hub<u32>, Flow) {
    let (inlet, wire) = plumbing.inlet(named("room"));
    let hub = last.into_iter().fold(wire.hub(), |hub, count| hub.keep_last(count));
    (inlet, hub, plumbing.start().unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_subscribers_error_panic_or_overflow_ends_only_itself() {
    for fail_fast in [false, true] {
        let (say, room, flow) = room(Plumbing::new().fail_fast(fail_fast), None);
        let troubled = [
            (failing_at(2), ErrorKind::Convert),
            (plain().convert(|n| if n == 2 { explode("on purpose") } else { n }), ErrorKind::Panic),
            (plain().capacity(2).overflow(Overflow::Fail), ErrorKind::Overflow),
        ];
        let troubled = troubled.map(|(node, kind)| (room.subscribe(node), kind));
        room.subscribe(sink::each(|n| Err(Boom(n))));
        let healthy = room.subscribe(plain());
        for n in 0..9 {
            say.pipe(n).unwrap();
            settle().await;
        }
        assert!(is_pending(flow.failed()).await);
        drop(say);
        within(flow).await.unwrap();
        assert!(items(healthy).await.into_iter().eq(0..9));
        for (outlet, kind) in troubled {
            let (got, error) = failure(outlet).await;
            assert_eq!((got, error.kind()), (vec![0, 1], kind));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_subscriber_gets_the_rooms_error_which_is_still_the_flows() {
    let (say, room, flow) = room(Plumbing::new(), None);
    let member = room.subscribe(sleeping());
    say.pipe(1).unwrap();
    say.error(Boom(2));
    let (got, error) = failure(member).await;
    assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Source, "room")));
    assert_eq!(origin(&within(flow).await.unwrap_err()), (ErrorKind::Source, "room"));
}

#[tokio::test(start_paused = true)]
async fn a_stalled_subscriber_is_cut_off_at_the_flows_capacity_and_a_thousand_others_go_on() {
    let (say, room, flow) = room(Plumbing::new().capacity(8), None);
    let stalled = room.subscribe(plain());
    let others: Vec<_> = (0..1_000).map(|_| tokio::spawn(items(room.subscribe(plain())))).collect();
    for n in 0..30 {
        within(say.send(n)).await.unwrap();
        settle().await;
    }
    drop(say);
    within(flow).await.unwrap();
    assert_eq!(failure(stalled).await.1.kind(), ErrorKind::Overflow);
    for other in others {
        assert!(other.await.unwrap().into_iter().eq(0..30));
    }
}

#[tokio::test(start_paused = true)]
async fn a_subscriber_with_a_waiting_capacity_of_its_own_pushes_back() {
    let (say, room, _flow) = room(Plumbing::new().capacity(3), None);
    let _slow = room.subscribe(plain().capacity(2));
    assert_eq!(sent_until_full(&say).await, 5);
}

#[tokio::test(start_paused = true)]
async fn each_later_branch_gets_the_last_items_first() {
    let (say, room, flow) = room(Plumbing::new(), Some(3));
    let mut members = Vec::new();
    for (said, first) in [(0..2, 0), (2..100, 97), (100..101, 98)] {
        say.pipe_all(said).unwrap();
        settle().await;
        members.extend([
            (first, room.fork(plain())),
            (first, room.subscribe(sleeping().concurrency(200))),
        ]);
    }
    (101..103).for_each(say.callback());
    for (first, member) in members {
        assert_eq!(items(member).await, Vec::from_iter(first..103));
    }
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_first_branch_gets_only_the_last_items_and_nothing_piles_up_for_it() {
    let (say, room, flow) = room(Plumbing::new().capacity(2), Some(3));
    for n in 0..500 {
        within(say.send(n)).await.unwrap();
    }
    settle().await;
    let first = room.fork(plain());
    drop(say);
    assert_eq!(items(first).await, [497, 498, 499]);
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_last_items_keep_to_a_smaller_capacity_and_come_before_newer_ones_and_the_ending() {
    let (say, room, flow) = room(Plumbing::new(), Some(10));
    say.pipe_all(0..20).unwrap();
    settle().await;
    let member = room.fork(named("member").capacity(2));
    (20..25).for_each(say.callback());
    settle().await;
    assert_eq!(cached(&flow, "member"), 2);
    assert_eq!(items(member).await, Vec::from_iter(10..25));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_branch_that_joins_under_load_sees_no_gap_and_no_repeat() {
    let (say, room, _flow) = room(Plumbing::new().capacity(16), Some(5));
    tokio::spawn(async move {
        for n in 0.. {
            if say.send(n).await.is_err() {
                break;
            }
        }
    });
    for _ in 0..300 {
        let mut member = room.fork(plain());
        let first = next(&mut member).await;
        for n in 1..20 {
            assert_eq!(next(&mut member).await, first + n);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_kept_items_are_dropped_before_the_flow_resolves() {
    let (item, plumbing) = (std::sync::Arc::new(()), Plumbing::new());
    let (say, wire) = plumbing.inlet(recipience::Recipience::new());
    let _room = wire.hub().keep_last(3);
    let flow = plumbing.start().unwrap();
    vec![item.clone(); 9].into_iter().for_each(say.callback());
    within(flow).await.unwrap();
    assert_eq!(std::sync::Arc::strong_count(&item), 1);
}

#[tokio::test(start_paused = true)]
async fn a_subscriber_that_keeps_up_is_not_cut_off_by_more_last_items_than_its_capacity() {
    let (say, room, flow) = room(Plumbing::new().capacity(4), Some(10));
    for n in 0..20 {
        within(say.send(n)).await.unwrap();
    }
    settle().await;
    let log = Log::new();
    room.subscribe(log.sink());
    drop(say);
    within(flow).await.unwrap();
    assert_eq!(log.get(), Vec::from_iter(10..20));
}

#[tokio::test(start_paused = true)]
async fn neither_a_history_nor_a_source_that_is_read_for_it_cuts_a_listener_off() {
    let clients = || [plain(), plain().convert(|n| n), plain().convert_async(async |n| n)];
    for client in clients() {
        let (say, room, _flow) = room(Plumbing::new().capacity(16), Some(50));
        for n in 0..60 {
            within(say.send(n)).await.unwrap();
        }
        settle().await;
        let client = room.subscribe(client);
        (60..65).for_each(say.callback());
        assert_eq!(items(client).await, Vec::from_iter(10..65));
    }
    for (relays, client) in
        [0, 2].into_iter().flat_map(|relays| clients().map(|client| (relays, client)))
    {
        let plumbing = Plumbing::new().capacity(16);
        let wire = plumbing.source(source::iter(0..10_000));
        let room = (0..relays).fold(wire, |wire, _| wire.pipe(plain())).hub();
        let _flow = plumbing.start().unwrap();
        assert!(items(room.subscribe(client)).await.into_iter().eq(0..10_000));
    }
}

#[tokio::test(start_paused = true)]
async fn a_history_holds_no_other_branch_up_and_what_is_unread_of_it_counts_as_dropped() {
    let (say, room, flow) = room(Plumbing::new(), Some(200_000));
    say.pipe_all(0..200_000).unwrap();
    settle().await;
    let (mut slow, quick) = (room.fork(named("slow").capacity(2)), room.fork(plain().capacity(2)));
    (200_000..200_002).for_each(say.callback());
    assert!(items(quick).await.into_iter().eq(0..200_002));
    assert_eq!((next(&mut slow).await, slow.len()), (0, 200_001));
    drop(slow);
    assert_eq!(stats_of(&flow, "slow").dropped(), 200_001);
    assert_all_counted(&flow);
}
