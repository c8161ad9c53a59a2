//! Reading an outlet without awaiting, and an inlet that does not hold its stream open.

use recipience::{ErrorKind, TryRecvError, source};

use crate::support::*;

#[test]
fn try_recv_gives_the_items_then_the_error_once_then_done() {
    let (inlet, mut outlet) = plain().filter_map(|n| (n > 0).then_some(n)).split();
    assert!(matches!(outlet.try_recv(), Err(TryRecvError::Empty)));
    inlet.pipe_all([0; 50_000].into_iter().chain([1])).unwrap();
    inlet.error(Boom(2));
    assert_eq!(outlet.try_recv().unwrap(), 1);
    assert!(
        matches!(outlet.try_recv(), Err(TryRecvError::Failed(e)) if e.kind() == ErrorKind::Source)
    );
    assert!(matches!(outlet.try_recv(), Err(TryRecvError::Done)));
}

#[tokio::test(start_paused = true)]
async fn try_recv_never_reports_empty_while_items_wait() {
    let (inlet, mut outlet) = plain().split();
    inlet.pipe_all(0..5_000).unwrap();
    for n in 0..5_000 {
        assert_eq!((outlet.len(), outlet.try_recv().unwrap()), (5_000 - n as usize, n));
    }
    assert!(outlet.is_empty());
}

#[tokio::test(start_paused = true)]
async fn try_recv_makes_room_and_demand() {
    for node in [plain(), plain().capacity(2)] {
        let (mut outlet, _flow) = below(endless().0, |wire| wire.pipe(node).outlet());
        for n in 0..500 {
            settle().await;
            assert!((1..=READ_AHEAD).contains(&outlet.len()));
            assert_eq!(outlet.try_recv().unwrap(), n);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn try_recv_gives_no_item_after_an_abort() {
    let (inlet, mut outlet, flow) = below_inlet(|wire| wire.outlet());
    inlet.pipe_all(0..9).unwrap();
    next(&mut outlet).await;
    flow.abort();
    assert!(matches!(outlet.try_recv(), Err(TryRecvError::Failed(_))));
    assert!(outlet.is_empty());
}

#[test]
fn a_plain_thread_reads_the_items_and_then_the_error_without_a_runtime() {
    watched("blocking_iter", || {
        let (inlet, outlet) = failing_at(2_000).capacity(2).split();
        let sending = std::thread::spawn(move || (0..).find(|&n| inlet.blocking_send(n).is_err()));
        let mut got: Vec<_> = outlet.blocking_iter().collect();
        assert_eq!(got.pop().unwrap().unwrap_err().kind(), ErrorKind::Convert);
        assert!(got.into_iter().map(Result::unwrap).eq(0..2_000));
        sending.join().unwrap();
    });
}

#[tokio::test]
async fn a_thread_that_stops_reading_closes_the_flow() {
    let (outlet, flow) = below(source::iter(0..), |wire| wire.outlet());
    let reading = tokio::task::spawn_blocking(|| {
        outlet.blocking_iter().take(1_000).map(Result::unwrap).eq(0..1_000u32)
    });
    within(flow).await.unwrap();
    assert!(reading.await.unwrap());
}

#[tokio::test(start_paused = true)]
async fn a_weak_inlet_upgrades_only_while_another_holds_the_stream_open() {
    let (inlet, outlet) = plain().split();
    let weak = inlet.downgrade();
    let second = weak.clone().upgrade().unwrap();
    drop(inlet);
    second.pipe(1).unwrap();
    assert!(is_pending(weak.closed()).await);
    let (ended, ()) = tokio::join!(within(weak.closed()), async { drop(second) });
    assert_eq!((ended, items(outlet).await), ((), vec![1]));
    assert!(weak.upgrade().is_none());
}

#[tokio::test(start_paused = true)]
async fn a_weak_inlet_hears_of_a_listener_that_leaves_and_keeps_require_done() {
    let (inlet, outlet) = plain().split();
    let weak = inlet.downgrade();
    drop(outlet);
    within(weak.closed()).await;

    let (inlet, outlet) = plain().require_done().split();
    let upgraded = inlet.downgrade().upgrade();
    drop((inlet, upgraded));
    assert_eq!(failure(outlet).await.1.kind(), ErrorKind::Aborted);
}
