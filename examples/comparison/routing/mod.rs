//! Events that are not `Clone` go to one of three handlers, by their kind.

mod ours;
mod shop;
mod with_tokio;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::{StreamExt, stream};
use tokio::time::timeout;

use crate::work::End::{InError, InPanic, Well};
use crate::work::{Log, Outcome};
use shop::{BACKLOG, Event, Events, Order, Query, Refund};

on_both! {
    each_kind_is_handled_in_order_and_beside_the_others,
    a_full_branch_holds_the_input_back,
    a_failure_ends_the_run_once_the_other_branches_have_finished,
}

async fn each_kind_is_handled_in_order_and_beside_the_others(run: impl AsyncFn(Events) -> Outcome) {
    let log = Log::new();
    let events = [
        Event::Order(Order(log.work(0, 10, Well))),
        Event::Order(Order(log.work(1, 1, Well))),
        Event::Heartbeat,
        Event::Query(Query(log.work(2, 2, Well))),
        Event::Refund(Refund(log.work(3, 3, Well))),
        Event::Query(Query(log.work(4, 2, Well))),
    ];
    run(stream::iter(events).boxed()).await.unwrap();
    assert_eq!(log.finished(), [(0, 10), (1, 11), (2, 2), (3, 3), (4, 4)]);
}

async fn a_full_branch_holds_the_input_back(run: impl AsyncFn(Events) -> Outcome) {
    let (log, read) = (Log::new(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&read);
    let events = stream::iter(0..100_000).map(move |id| {
        counter.fetch_add(1, Ordering::Relaxed);
        Event::Order(Order(log.work(id, 3600, Well)))
    });
    timeout(Duration::from_secs(60), run(events.boxed())).await.unwrap_err();
    assert!((BACKLOG / 2..2 * BACKLOG).contains(&read.load(Ordering::Relaxed)), "{read:?}");
}

async fn a_failure_ends_the_run_once_the_other_branches_have_finished(
    run: impl AsyncFn(Events) -> Outcome,
) {
    for end in [InError, InPanic] {
        let log = Log::new();
        let events = [
            Event::Order(Order(log.work(0, 5, InError))),
            Event::Refund(Refund(log.work(1, 1, end))),
            Event::Refund(Refund(log.work(2, 1, Well))),
            Event::Query(Query(log.work(3, 4, Well))),
            Event::Query(Query(log.work(4, 4, Well))),
        ];
        let never_ending = stream::iter(events).chain(stream::pending()).boxed();
        let error = timeout(Duration::from_secs(60), run(never_ending)).await.unwrap().unwrap_err();
        assert!(error.to_string().contains("work 1 broke"), "{error}");
        assert_eq!(log.finished(), [(3, 4), (4, 8)]);
        assert!(log.is_at_rest());
    }
}
