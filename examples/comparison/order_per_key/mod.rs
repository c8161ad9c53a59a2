//! Updates to one account are applied in order, while those to different accounts overlap.

mod ledger;
mod ours;
mod with_tokio;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::{StreamExt, stream};
use tokio::time::timeout;

use crate::work::End::{InError, InPanic, Well};
use crate::work::{Log, Outcome};
use ledger::{BACKLOG, CONCURRENCY, Update, Updates};

on_both! {
    a_busy_account_keeps_its_order_and_holds_up_no_other,
    calls_overlap_up_to_the_concurrency,
    a_stuck_account_holds_the_input_back,
    a_failure_ends_the_run_once_earlier_calls_have_finished,
}

async fn a_busy_account_keeps_its_order_and_holds_up_no_other(
    run: impl AsyncFn(Updates) -> Outcome,
) {
    let log = Log::new();
    let busy = (0..20).map(|id| Update { account: 0, work: log.work(id, 10, Well) });
    let others = (20..27).map(|id| Update { account: id * 8, work: log.work(id, 1, Well) });
    run(stream::iter(Vec::from_iter(busy.chain(others))).boxed()).await.unwrap();

    let expected = (0..20).map(|id| (id, 10 * (id + 1))).chain((20..27).map(|id| (id, 1)));
    assert_eq!(log.finished(), Vec::from_iter(expected));
}

async fn calls_overlap_up_to_the_concurrency(run: impl AsyncFn(Updates) -> Outcome) {
    let log = Log::new();
    let updates = (0..1000).map(|id| Update { account: id, work: log.work(id, 1, Well) });
    run(stream::iter(Vec::from_iter(updates)).boxed()).await.unwrap();
    let expected = (0..1000).map(|id| (id, id / CONCURRENCY as u64 + 1));
    assert_eq!(log.finished(), Vec::from_iter(expected));
}

async fn a_stuck_account_holds_the_input_back(run: impl AsyncFn(Updates) -> Outcome) {
    let (log, read) = (Log::new(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&read);
    let updates = stream::iter(0..100_000).map(move |id| {
        counter.fetch_add(1, Ordering::Relaxed);
        Update { account: 0, work: log.work(id, 3600, Well) }
    });
    timeout(Duration::from_secs(60), run(updates.boxed())).await.unwrap_err();
    assert!((BACKLOG / 2..2 * BACKLOG).contains(&read.load(Ordering::Relaxed)), "{read:?}");
}

async fn a_failure_ends_the_run_once_earlier_calls_have_finished(
    run: impl AsyncFn(Updates) -> Outcome,
) {
    for end in [InError, InPanic] {
        let log = Log::new();
        let updates = [
            Update { account: 0, work: log.work(0, 5, Well) },
            Update { account: 1, work: log.work(1, 1, end) },
            Update { account: 1, work: log.work(2, 1, Well) },
        ];
        let never_ending = stream::iter(updates).chain(stream::pending()).boxed();
        let error = timeout(Duration::from_secs(60), run(never_ending)).await.unwrap().unwrap_err();
        assert!(error.to_string().contains("work 1 broke"), "{error}");
        assert_eq!(log.finished(), [(0, 5)]);
        assert!(log.is_at_rest());
    }
}
