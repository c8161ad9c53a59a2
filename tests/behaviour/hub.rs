//! Forks added to a running flow.

use std::panic::{AssertUnwindSafe, catch_unwind};

use recipience::{ErrorKind, Flow, Hub, Inlet, Plumbing, Recipience, plumbing, sink};

use crate::support::*;

fn room(node: Recipience<u32>) -> (Inlet<u32>, Hub<u32>, Flow) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(node.meta("name", "room"));
    let hub = wire.hub();
    (inlet, hub, plumbing.start().unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_room_empties_and_fills_again_and_counts_what_nobody_heard() {
    for node in [plain(), plain().capacity(2)] {
        let (say, room, flow) = room(node);
        say.pipe(1).unwrap();
        settle().await;
        let mut first = room.fork(plain());
        assert_eq!(next(&mut first).await, 1);
        drop(first);
        settle().await;
        for n in 0..500 {
            within(say.send(n)).await.unwrap();
        }
        settle().await;
        let second = room.clone().fork(plain());
        (3..=3).for_each(say.callback());
        assert_eq!((items(second).await, room.dropped()), (vec![3], 500));
        flow.await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn an_empty_room_closes_with_its_last_hub_but_not_before_a_fork_has_arrived() {
    let (say, hub, flow) = room(plain());
    let mut member = hub.fork(plain());
    drop(hub);
    say.pipe(1).unwrap();
    assert_eq!(next(&mut member).await, 1);
    drop(member);
    within(flow).await.unwrap();

    let (say, hub, _flow) = room(plain());
    assert!(is_pending(say.closed()).await);
    drop(hub);
    within(say.closed()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fork_gets_every_item_that_is_piped_after_it_was_added() {
    let (say, room, _flow) = room(plain().convert(|n| n));
    for n in 0..5_000 {
        say.pipe_all([0; 3]).unwrap();
        let mut member = room.fork(plain().capacity(1));
        say.pipe(n + 1).unwrap();
        while next(&mut member).await != n + 1 {}
    }
}

#[tokio::test(start_paused = true)]
async fn a_fork_after_the_end_gets_the_ending_through_its_converts() {
    let (say, room, flow) = room(plain());
    say.error(Boom(1));
    flow.await.unwrap_err();
    assert_eq!(origin(&failure(room.fork(sleeping())).await.1), (ErrorKind::Source, "room"));
    settle().await;
    assert_eq!(live_tasks(), 0);
}

#[tokio::test(start_paused = true)]
async fn an_abort_reaches_forks_that_are_on_their_way_and_those_that_come_later() {
    let (_say, room, flow) = room(plain());
    let arriving = room.fork(sleeping());
    flow.abort();
    for member in [arriving, room.fork(plain())] {
        assert_eq!(failure(member).await.1.to_string(), "aborted: `abort()` was called");
    }
}

#[tokio::test(start_paused = true)]
async fn a_wiring_mistake_in_a_fork_leaves_the_flow_going() {
    let (say, room, flow) = room(plain());
    let mistake = room.fork_with(|wire| drop(wire.pipe(plain()))).unwrap_err();
    assert_eq!(mistake.kind(), ErrorKind::Wiring);
    let log = Log::new();
    let doubled =
        room.fork_with(|wire| wire.fork(log.sink()).pipe(plain().convert(|n| n * 2)).outlet());
    (1..=2).for_each(say.callback());
    flow.await.unwrap();
    assert_eq!((log.get(), items(doubled.unwrap()).await), (vec![1, 2], vec![2, 4]));
}

#[tokio::test(start_paused = true)]
async fn a_source_is_not_read_for_an_empty_room() {
    let ((a, read), first) = (endless(), plain());
    let net = plumbing!(a => pipe(first));
    let hub = net.a.hub();
    settle().await;
    drop(net.first);
    sleep(9).await;
    assert_eq!(read.get(), READ_AHEAD);
    assert_eq!(next(&mut hub.fork(plain())).await as usize, READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn departed_forks_are_forgotten_while_those_that_stay_keep_their_place() {
    let (say, room, mut flow) = room(plain());
    let mut staying = Vec::new();
    for n in 0..1_000 {
        let member = room.fork(plain().convert(|n| n));
        settle().await;
        say.pipe(n).unwrap();
        settle().await;
        staying.extend((n % 100 == 0).then_some((n, member)));
    }
    room.fork(sink::each(drop));
    drop(say);
    (&mut flow).await.unwrap();
    assert!(flow.stats().nodes().len() < 100);
    for (first, member) in staying {
        assert!(items(member).await.into_iter().eq(first..1_000));
    }
}

#[tokio::test(start_paused = true)]
async fn a_hub_may_be_forked_before_its_own_node_has_joined_the_flow() {
    let (say, room, flow) = room(plain());
    let both = |hub: Hub<u32>| [hub.fork(plain()), hub.fork(plain())];
    let members = room.fork_with(|wire| both(wire.pipe(plain()).hub())).unwrap();
    let mut orphans = None;
    let mistake = room.fork_with(|wire| {
        orphans = Some(both(wire.branch().pipe(plain()).hub()));
        drop(wire.pipe(plain()));
    });
    assert!(mistake.is_err());
    (1..=2).for_each(say.callback());
    flow.await.unwrap();
    for (member, orphan) in members.into_iter().zip(orphans.unwrap()) {
        assert_eq!(items(member).await, [1, 2]);
        assert_eq!(failure(orphan).await.1.kind(), ErrorKind::Wiring);
    }
}

#[tokio::test(start_paused = true)]
async fn forks_that_wait_for_one_that_never_joins_all_end_while_the_flow_goes_on() {
    for panics in [false, true] {
        let (_say, room, _flow) = room(plain());
        let mut orphan = None;
        let unwound = catch_unwind(AssertUnwindSafe(|| {
            room.fork_with(|wire| {
                let child = wire.branch().pipe(plain()).hub();
                let grandchild = child.fork_with(|wire| wire.pipe(plain()).hub()).unwrap();
                orphan = Some(grandchild.fork(plain()));
                drop(wire.pipe(plain()));
                if panics {
                    explode("while wiring");
                }
            })
        }));
        assert_eq!(unwound.map(|wired| wired.is_err()).ok(), (!panics).then_some(true));
        let kind = if panics { ErrorKind::Aborted } else { ErrorKind::Wiring };
        assert_eq!(within(failure(orphan.unwrap())).await.1.kind(), kind);
    }
}

#[tokio::test(start_paused = true)]
async fn a_hub_that_was_added_after_the_end_gives_its_forks_its_own_items_and_ending() {
    let (say, room, flow) = room(plain());
    say.done();
    flow.await.unwrap();
    let total = room.fork_with(|wire| wire.pipe(plain().fold(7, |sum, n| sum + n)).hub()).unwrap();
    assert_eq!(within(items(total.fork(plain()))).await, [7]);
    assert_eq!(within(items(total.fork(plain()))).await, []);
}

#[tokio::test(start_paused = true)]
async fn a_fork_below_a_node_that_has_ended_is_part_of_the_flow_while_that_runs() {
    for aborts in [false, true] {
        let (say, room, mut flow) =
            below_inlet(|wire| wire.fork(sink::each_async(|_| sleep(5))).hub());
        (1..2).for_each(say.callback());
        settle().await;
        let finished = Counter::default();
        let finish = finished.hook();
        room.fork(sink::consume(async |_| {
            sleep(60).await;
            finish();
        }));
        if aborts {
            settle().await;
            flow.abort();
        }
        assert_eq!(within(&mut flow).await.is_err(), aborts);
        assert_eq!((finished.get(), live_tasks()), (usize::from(!aborts), 0));
    }
}

#[tokio::test(start_paused = true)]
async fn a_fork_after_an_abort_gets_that_even_if_its_node_had_ended_well() {
    let (say, room, flow) = below_inlet(|wire| wire.fork(stuck_sink()).hub());
    say.pipe(1).unwrap();
    flow.shutdown(seconds(1)).await.unwrap_err();
    assert_eq!(failure(room.fork(sleeping())).await.1.kind(), ErrorKind::Aborted);
}

#[test]
fn a_file_that_joins_after_the_end_of_its_stream_is_never_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, "earlier").unwrap();
    for when in ["while the flow runs", "after its end", "after an abort"] {
        paused_runtime().block_on(async {
            let (say, room, mut flow) =
                below_inlet(|wire| wire.fork(sink::each_async(|_| sleep(5))).hub());
            (1..2).for_each(say.callback());
            match when {
                "while the flow runs" => settle().await,
                "after its end" => within(&mut flow).await.unwrap(),
                _ => drop(flow.shutdown(seconds(1)).await.unwrap_err()),
            }
            let text = plain().fold(0, u32::max).convert(|n| n.to_string());
            room.fork_with(|wire| wire.pipe(text).hub()).unwrap().fork(sink::file(&path));
            sleep(60).await;
            assert_eq!(live_tasks(), 0);
        });
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "earlier", "{when}");
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn what_joins_a_draining_flow_drains() {
    let (say, room, flow) = room(sleeping());
    say.pipe_all([1, 2]).unwrap();
    flow.drain();
    settle().await;
    let kept = room.fork_with(|wire| wire.pipe(plain().fold(0, u32::max)).hub()).unwrap();
    within(flow).await.unwrap();
    assert_eq!(kept.dropped(), 1);
}
