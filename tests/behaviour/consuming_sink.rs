//! `sink::consume`.

use futures::{StreamExt, TryStreamExt};
use recipience::{Error, ErrorKind, Outlet, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn it_owns_its_state_across_awaits_and_the_flow_waits_for_its_last_words() {
    let log = Log::new();
    let totals = log.clone();
    let summing = sink::consume(async move |mut numbers: Outlet<u32>| {
        let mut all = Vec::new();
        while let Some(n) = numbers.try_next().await? {
            all.push(n);
            sleep(1).await;
        }
        sleep(9).await;
        totals.push(all);
        Ok::<_, Error>(())
    });
    let ((), mut flow) = below(source::iter(0..300), |wire| wire.pipe(summing.meta("name", "sum")));
    within(&mut flow).await.unwrap();
    assert_eq!(log.get(), [Vec::from_iter(0..300)]);
    assert_eq!(stats_of(&flow, "sum").items_out(), 300);
}

#[tokio::test(start_paused = true)]
async fn an_upstream_error_is_the_flows_whether_it_is_swallowed_passed_on_or_replaced() {
    for consumer in [
        sink::consume(async |all: Outlet<u32>| assert_eq!(all.count().await, 2)),
        sink::consume(async |all: Outlet<u32>| all.each(drop).await),
        sink::consume(async |all: Outlet<u32>| all.each(drop).await.map_err(|_| Boom(9))),
    ] {
        let (inlet, (), flow) = below_inlet(|wire| wire.pipe(consumer));
        inlet.pipe(0).unwrap();
        inlet.error(Boom(1));
        assert_eq!(origin(&within(flow).await.unwrap_err()), (ErrorKind::Source, "head"));
    }
}

#[tokio::test(start_paused = true)]
async fn one_that_returns_early_has_left_and_what_it_did_not_read_is_dropped() {
    let first = sink::consume(async |mut all: Outlet<u32>| assert_eq!(next(&mut all).await, 0));
    let (inlet, (), mut flow) = below_inlet(|wire| wire.pipe(first.meta("name", "first")));
    inlet.pipe_all(0..10).unwrap();
    within(&mut flow).await.unwrap();
    let first = stats_of(&flow, "first");
    assert_eq!((inlet.is_done(), first.items_out(), first.dropped()), (true, 1, 9));
}

#[tokio::test(start_paused = true)]
async fn one_that_stalls_holds_an_endless_source_back_and_is_dropped_by_an_abort() {
    for capacity in [3, usize::MAX] {
        let ((source, read), dropped) = (endless(), Counter::default());
        let guard = dropped.guard();
        let stalling = sink::consume(async move |mut all: Outlet<u32>| {
            next(&mut all).await;
            std::future::pending::<()>().await;
            guard.hold();
        });
        let ((), mut flow) = below(source, |wire| wire.pipe(stalling.capacity(capacity)));
        sleep(9).await;
        assert!(read.get() <= 1 + capacity.min(2 * READ_AHEAD), "{}", read.get());
        flow.abort();
        within(&mut flow).await.unwrap_err();
        assert_eq!(dropped.get(), 1);
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn it_may_hand_its_outlet_to_another_task() {
    let delegating = sink::consume(async |all: Outlet<u32>| {
        assert!(tokio::spawn(items(all)).await.unwrap().into_iter().eq(0..1_000));
    });
    within(below(source::iter(0..1_000), |wire| wire.pipe(delegating.capacity(2))).1)
        .await
        .unwrap();
}
