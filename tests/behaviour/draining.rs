//! `drain`, `shutdown` and `abort_on_drop`.

use std::fs;
use std::sync::mpsc;

use futures::stream;
use recipience::{CancellationToken, ErrorKind, Plumbing, Recipience, sink, source};
use tokio::time::Instant;

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn inlets_close_at_once_and_all_that_they_accepted_is_delivered() {
    let (log, hooks, plumbing) = (Log::new(), Counter::default(), Plumbing::new().capacity(2));
    let (inlet, wire) = plumbing.inlet(plain());
    wire.pipe(sleeping()).pipe(log.sink());
    let mut flow = plumbing.start().unwrap();
    inlet.on_close(hooks.hook());
    let sender = inlet.clone();
    let sending = tokio::spawn(async move {
        let mut accepted = Vec::new();
        while sender.send(accepted.len() as u32).await.is_ok() {
            accepted.push(accepted.len() as u32);
        }
        accepted
    });
    sleep(20).await;
    flow.handle().drain();
    assert!(inlet.is_done() && inlet.pipe(0).unwrap_err().is_closed());
    within(&mut flow).await.unwrap();
    assert_eq!((log.get(), hooks.get()), (sending.await.unwrap(), 1));
    assert!(flow.stats().nodes().iter().all(|node| node.dropped() == 0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_item_that_another_thread_got_in_is_lost() {
    for _ in 0..200 {
        let (inlet, mut outlet, flow) = below_inlet(|wire| wire.pipe(plain()).outlet());
        let piping =
            std::thread::spawn(move || (0..).take_while(|&n| inlet.pipe(n).is_ok()).count());
        next(&mut outlet).await;
        flow.drain();
        assert_eq!(1 + items(outlet).await.len(), piping.join().unwrap());
    }
}

#[tokio::test(start_paused = true)]
async fn sources_stop_and_all_that_was_read_from_them_is_delivered() {
    let ((source, read), plumbing, log) = (endless(), Plumbing::new(), Log::new());
    let busy = plumbing.source(source.concurrency(3).convert_async(|_| sleep(1)));
    busy.merge(plumbing.source(source::stream(stream::pending()))).pipe(log.sink());
    let flow = plumbing.start().unwrap();
    sleep(5).await;
    let read_by_then = read.get();
    flow.drain();
    within(flow).await.unwrap();
    assert_eq!([read.get(), log.get().len()], [read_by_then; 2]);
}

#[tokio::test(start_paused = true)]
async fn a_source_that_is_held_back_is_dropped_at_once() {
    let dropped = Counter::default();
    let guard = dropped.guard();
    let source = source::iter((0..).inspect(move |_: &u32| guard.hold()));
    let (outlet, flow) = below(source, |wire| wire.pipe(plain().capacity(2)).outlet());
    settle().await;
    flow.drain();
    settle().await;
    assert_eq!((dropped.get(), items(outlet).await), (1, vec![0, 1]));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_token_drains_whether_it_is_cancelled_before_or_after_the_start() {
    for is_early in [true, false] {
        let token = CancellationToken::new();
        let plumbing = Plumbing::new().drain_on(token.clone());
        let (inlet, wire) = plumbing.inlet(sleeping());
        let outlet = wire.outlet();
        inlet.pipe_all(1..=3).unwrap();
        if is_early {
            token.cancel();
        }
        let flow = plumbing.start().unwrap();
        settle().await;
        token.cancel();
        assert_eq!(items(outlet).await, [1, 2, 3]);
        within(flow).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_held_flow_stays_held_and_delivers_once_it_starts() {
    let (plumbing, log) = (Plumbing::new(), Log::new());
    let (inlet, wire) = plumbing.inlet(plain());
    wire.pipe(log.sink());
    let flow = plumbing.hold().unwrap();
    inlet.pipe(1).unwrap();
    flow.drain();
    settle().await;
    assert!(inlet.is_done() && log.get().is_empty());
    within(flow.shutdown(seconds(9))).await.unwrap();
    assert_eq!(log.get(), [1]);
}

#[tokio::test(start_paused = true)]
async fn a_stream_that_is_cut_short_ends_in_aborted_after_its_items_and_cuts_no_other_short() {
    for fail_fast in [false, true] {
        let plumbing = Plumbing::new().fail_fast(fail_fast);
        let (strict, first) = plumbing.inlet(plain().require_done());
        let (lax, second) = plumbing.inlet(sleeping());
        let (own, both) = (second.branch().outlet(), first.merge(second).outlet());
        let flow = plumbing.start().unwrap();
        strict.pipe(0).unwrap();
        lax.pipe_all(1..=3).unwrap();
        flow.drain();
        let (got, error) = failure(both).await;
        assert_eq!((got, error.kind()), (vec![0, 1, 2, 3], ErrorKind::Aborted));
        assert_eq!(items(own).await, [1, 2, 3]);
        assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Aborted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_that_must_be_whole_ends_in_aborted_only_if_it_was_cut_short() {
    for (count, ending) in [(3, None), (1_000, Some(ErrorKind::Aborted))] {
        let numbers = source::iter(0..count).require_done();
        let ((), flow) = below(numbers, |wire| wire.pipe(sink::each_async(|_: u32| sleep(1))));
        sleep(2).await;
        let result = flow.shutdown(seconds(999)).await;
        assert_eq!(result.err().map(|error| error.kind()), ending);
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_that_was_done_before_the_drain_is_whole() {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(sleeping().require_done());
    wire.pipe(sink::each(drop));
    let flow = plumbing.start().unwrap();
    inlet.pipe(5).unwrap();
    inlet.done();
    within(flow.shutdown(seconds(9))).await.unwrap();
    flow.drain();
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_real_error_during_a_drain_is_the_flows_result() {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(plain().require_done());
    wire.pipe(sleeping()).pipe(sink::each(|n| Err(Boom(n))));
    let flow = plumbing.start().unwrap();
    inlet.pipe(5).unwrap();
    assert_eq!(within(flow.shutdown(seconds(9))).await.unwrap_err().kind(), ErrorKind::Sink);
    assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Sink);
}

#[tokio::test(start_paused = true)]
async fn a_file_that_was_read_in_part_does_not_replace_the_earlier_copy() {
    let folder = tempfile::tempdir().unwrap();
    let (from, to) = (folder.path().join("from"), folder.path().join("to"));
    fs::write(&from, "line\n".repeat(1_000_000)).unwrap();
    fs::write(&to, "earlier").unwrap();
    for source in [source::lines(&from).convert(Vec::from), source::file(&from).convert(Vec::from)]
    {
        let slowly = Recipience::new().capacity(1).convert_async(async |bytes: Vec<u8>| {
            sleep(1).await;
            bytes
        });
        let ((), mut flow) = below(source, |wire| wire.pipe(slowly).pipe(sink::file(&to)));
        sleep(2).await;
        flow.drain();
        assert_eq!(within(&mut flow).await.unwrap_err().kind(), ErrorKind::Aborted);
        assert_eq!(fs::read_to_string(&to).unwrap(), "earlier");
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_commits_a_file_whose_input_has_no_end_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("to");
    let text = plain().convert(|n| n.to_string());
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(text).pipe(sink::file(&path)));
    inlet.pipe_all(1..=3).unwrap();
    within(flow.shutdown(seconds(9))).await.unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "123");
}

#[tokio::test(start_paused = true)]
async fn a_drain_closes_thousands_of_inlets_and_a_live_hub_does_not_hold_it_up() {
    let plumbing = Plumbing::new();
    let (inlets, wires): (Vec<_>, Vec<_>) = (0..2_000).map(|_| plumbing.inlet(plain())).unzip();
    let hub = wires.into_iter().reduce(|a, b| a.merge(b)).unwrap().hub();
    let flow = plumbing.start().unwrap();
    let member = hub.fork(plain());
    inlets.iter().for_each(|inlet| inlet.pipe(1).unwrap());
    within(flow.shutdown(seconds(9))).await.unwrap();
    assert_eq!(items(member).await.len(), 2_000);
}

#[tokio::test(start_paused = true)]
async fn shutdown_returns_as_soon_as_the_flow_has_drained() {
    for deadline in [seconds(60), std::time::Duration::MAX] {
        let (inlet, (), flow) = below_inlet(|wire| wire.pipe(sleeping()).pipe(sink::each(drop)));
        let began = Instant::now();
        inlet.pipe_all([2, 3]).unwrap();
        tokio::spawn(flow.handle().shutdown(deadline)).await.unwrap().unwrap();
        assert_eq!(began.elapsed(), seconds(5));
    }
}

#[tokio::test(start_paused = true)]
async fn shutdown_aborts_at_the_deadline_and_says_what_each_node_dropped() {
    let (inlet, (), mut flow) = below_inlet(|wire| {
        wire.pipe(stuck_sink().capacity(16).meta("name", "store"));
    });
    let began = Instant::now();
    inlet.pipe_all(0..100).unwrap();
    let error = flow.shutdown(seconds(2)).await.unwrap_err();
    assert_eq!((error.kind(), began.elapsed().as_secs()), (ErrorKind::Aborted, 2));
    let text = error.to_string();
    assert!(["head", "83", "store", "17"].iter().all(|part| text.contains(part)), "{text}");
    assert_eq!(within(&mut flow).await.unwrap_err().kind(), ErrorKind::Aborted);
    assert_all_counted(&flow);
}

#[tokio::test]
async fn shutdown_returns_at_the_deadline_although_a_blocking_call_has_not() {
    let (began, mut begins) = tokio::sync::mpsc::unbounded_channel();
    let (release, released) = mpsc::channel::<()>();
    let store = sink::each_blocking(move |n| {
        began.send(n).unwrap();
        released.recv().unwrap_err();
    });
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(store.meta("name", "store")));
    inlet.pipe_all(0..50).unwrap();
    begins.recv().await;
    let error = within(flow.shutdown(std::time::Duration::from_millis(1))).await.unwrap_err();
    let text = error.to_string();
    assert!(text.contains("store") && (text.contains("49") || text.contains("50")), "{text}");
    drop(release);
    assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn a_flow_that_aborts_on_drop_does_so_only_when_it_is_dropped_unfinished() {
    let (inlet, outlet, flow) = below_inlet(|wire| wire.outlet());
    let flow = flow.abort_on_drop();
    drop(flow.handle());
    inlet.pipe(1).unwrap();
    drop(flow);
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.kind(), inlet.dropped()), (vec![], ErrorKind::Aborted, 1));

    let (inlet, outlet, flow) = below_inlet(|wire| wire.outlet());
    (1..2).for_each(inlet.callback());
    within(flow.abort_on_drop()).await.unwrap();
    assert_eq!(items(outlet).await, [1]);
}
