//! `sink::each_blocking`.

use std::cell::Cell;
use std::sync::mpsc;

use recipience::{ErrorKind, sink, source};
use tokio::sync::mpsc::unbounded_channel;

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn it_takes_items_in_order_off_the_runtimes_thread_with_state_that_is_not_sync() {
    for concurrency in [1, 4] {
        let (log, count, runtime) = (Log::new(), Cell::new(0), std::thread::current().id());
        let rows = log.clone();
        let store = sink::each_blocking(move |n: u32| {
            assert_ne!(std::thread::current().id(), runtime);
            rows.push((count.replace(count.get() + 1), n));
        });
        let store = store.concurrency(concurrency);
        within(below(source::iter(0..2_000), |wire| wire.pipe(store)).1).await.unwrap();
        assert!(log.get().into_iter().eq((0..2_000).zip(0..)));
    }
}

#[tokio::test(start_paused = true)]
async fn no_call_follows_an_error() {
    let log = Log::new();
    let calls = log.clone();
    let store = sink::each_blocking(move |n| {
        calls.push(n);
        if n == 2 { Err(Boom(n)) } else { Ok(()) }
    });
    let ((), mut flow) = below(endless().0, |wire| wire.pipe(store.meta("name", "store")));
    assert_eq!(origin(&within(&mut flow).await.unwrap_err()), (ErrorKind::Sink, "store"));
    assert_eq!((log.get(), stats_of(&flow, "store").items_out()), (vec![0, 1, 2], 2));
    assert_all_counted(&flow);
}

#[tokio::test]
async fn an_abort_waits_for_the_call_that_has_begun_and_no_other_begins() {
    let ((began, mut begins), (release, released)) = (unbounded_channel(), mpsc::channel::<()>());
    let store = sink::each_blocking(move |n| {
        began.send(n).unwrap();
        released.recv().unwrap_err();
    });
    let (source, read) = endless();
    let ((), mut flow) = below(source, |wire| wire.pipe(store));
    assert_eq!(begins.recv().await, Some(0));
    flow.abort();
    tokio::task::yield_now().await;
    assert!(futures::poll!(&mut flow).is_pending());
    drop(release);
    assert_eq!(within(&mut flow).await.unwrap_err().kind(), ErrorKind::Aborted);
    assert!(begins.is_closed() && begins.is_empty() && read.get() <= 2 * READ_AHEAD);
    assert_all_counted(&flow);
}
