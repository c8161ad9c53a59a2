//! Users' own operators.

use std::mem;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use recipience::op::{self, Emitter, Flush, Hold, Items, Operator, Shape};
use recipience::{BoxError, ErrorKind, NodeState, Plumbing, Recipience, sink, source};
use tokio::time::Instant;

use crate::support::*;

type Called = Result<(), BoxError>;

/// Sums up to three items, or those of ten seconds. It refuses 13, panics at 99 and ends at 50.
struct Sums {
    sum: u32,
    count: usize,
    hold: Hold,
    flushes: Log<Flush>,
}

fn sums(flushes: &Log<Flush>) -> Recipience<u32> {
    named("sums").apply(Sums { sum: 0, count: 0, hold: Hold::default(), flushes: flushes.clone() })
}

impl Operator<u32> for Sums {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        match n {
            13 => return Err(Boom(n).into()),
            99 => explode("on purpose"),
            50 => out.finish(),
            _ if self.count == 0 => out.wake_in(seconds(10)),
            _ => {}
        }
        (self.sum, self.count) = (self.sum + n, self.count + 1);
        self.hold.join(hold);
        if self.count == 3 || n == 50 { self.on_timer(out) } else { Ok(()) }
    }

    fn on_timer(&mut self, out: &mut Emitter<u32>) -> Called {
        if mem::take(&mut self.count) > 0 {
            out.emit(mem::take(&mut self.sum));
            out.release(mem::take(&mut self.hold));
            out.cancel_timer();
        }
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<u32>) -> Called {
        self.flushes.push(why);
        self.on_timer(out)
    }
}

/// An operator of one closure.
struct Each<F>(Shape, F);

impl<F: FnMut(u32, Hold, &mut Emitter<u32>) + Send + 'static> Operator<u32> for Each<F> {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Called {
        self.1(n, hold, out);
        Ok(())
    }

    fn shape(&self) -> Shape {
        self.0
    }
}

fn pass(n: u32, hold: Hold, out: &mut Emitter<u32>) {
    out.emit(n);
    out.release(hold);
}

#[tokio::test(start_paused = true)]
async fn it_emits_on_an_item_on_its_timer_and_at_the_end() {
    let (inlet, mut outlet) = sums(&Log::new()).split();
    let began = Instant::now();
    inlet.pipe_all([1, 2, 3, 4]).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (6, seconds(0)));
    assert_eq!((next(&mut outlet).await, began.elapsed()), (4, seconds(10)));
    [5, 6].into_iter().for_each(inlet.callback());
    assert_eq!((items(outlet).await, began.elapsed()), (vec![11], seconds(10)));
}

#[tokio::test(start_paused = true)]
async fn it_is_told_once_why_its_input_ended_however_far_above_that_was() {
    use Flush::*;
    let endings =
        [("done", &[Done][..]), ("drain", &[Drained]), ("error", &[Failed]), ("abort", &[])];
    for (ending, told) in endings {
        let flushes = Log::new();
        let (inlet, mut outlet, mut flow) = below_inlet(|wire| {
            let far = wire.pipe(sleeping()).pipe(plain().through(|input| input));
            far.pipe(sums(&flushes)).pipe(sums(&flushes)).outlet()
        });
        inlet.pipe_all([0, 1]).unwrap();
        sleep(2).await;
        match ending {
            "done" => inlet.done(),
            "drain" => flow.drain(),
            "error" => inlet.error(Boom(0)),
            _ => flow.abort(),
        }
        assert_eq!(drain(&mut outlet).await.0, [1][..told.len()]);
        let _ = within(&mut flow).await;
        assert_eq!(flushes.get(), told.repeat(2), "{ending}");
        assert_eq!(stats_of(&flow, "sums").dropped(), if told.is_empty() { 2 } else { 0 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_is_told_only_where_it_cut_something_short() {
    let (plumbing, [whole, merged, strict]) = (Plumbing::new(), [(); 3].map(|()| Log::new()));
    let short = plumbing.source(
        source::iter([5, 5])
            .convert_async(async |n| {
                sleep(5).await;
                n
            })
            .concurrency(9),
    );
    let open = plumbing.source(source::stream(stream::pending()));
    short.branch().pipe(sums(&whole)).pipe(sink::each(drop));
    short.merge(open).pipe(sums(&merged)).pipe(sink::each(drop));
    let cut = plumbing.source(source::stream(stream::pending()).require_done());
    cut.pipe(sums(&strict)).pipe(sink::each(drop));
    let flow = plumbing.start().unwrap();
    settle().await;
    within(flow.shutdown(seconds(99))).await.unwrap_err();
    assert_eq!(
        [whole, merged, strict].map(|log| log.get()),
        [[Flush::Done], [Flush::Drained], [Flush::Failed]]
    );
}

#[tokio::test(start_paused = true)]
async fn a_drain_is_told_across_two_flows_and_in_the_sources_own_node() {
    let (near, far) = (Log::new(), Log::new());
    let (inlet, outlet) = sums(&far).split();
    let own = Sums { sum: 0, count: 0, hold: Hold::default(), flushes: near.clone() };
    let ((), flow) =
        below(source::stream(stream::pending()).apply(own), |wire| wire.pipe(sink::inlet(inlet)));
    within(flow.shutdown(seconds(9))).await.unwrap();
    assert_eq!(items(outlet).await, []);
    assert_eq!([near.get(), far.get()], [[Flush::Drained]; 2]);
}

#[tokio::test(start_paused = true)]
async fn an_items_error_goes_to_the_catch_and_the_operator_goes_on() {
    let ((results, errors), mut flow) = below(source::iter([1, 13, 2, 13, 3, 4]), |wire| {
        let wire = wire.pipe(sums(&Log::new()));
        let errors = wire.catch().outlet();
        (wire.outlet(), errors)
    });
    assert_eq!(items(results).await, [6, 4]);
    let errors = items(errors).await;
    assert_eq!(Vec::from_iter(errors.iter().map(origin)), [(ErrorKind::Convert, "sums"); 2]);
    within(&mut flow).await.unwrap();
    let sums = stats_of(&flow, "sums");
    assert_eq!((sums.caught(), sums.dropped(), sums.running()), (2, 0, 0));
}

#[tokio::test(start_paused = true)]
async fn without_a_catch_what_it_kept_goes_out_before_the_error_but_not_before_a_panic() {
    for (bad, kind, got, dropped) in
        [(13, ErrorKind::Convert, vec![6, 4], 3), (99, ErrorKind::Panic, vec![6], 4)]
    {
        let (inlet, outlet) = sums(&Log::new()).split();
        inlet.pipe_all([1, 2, 3, 4, bad, 5, 6]).unwrap();
        let (results, error) = failure(outlet).await;
        assert_eq!((results, origin(&error), inlet.dropped()), (got, (kind, "sums"), dropped));
    }
}

#[tokio::test(start_paused = true)]
async fn finishing_ends_the_stream_well_and_closes_what_fed_it() {
    let flushes = Log::new();
    let (inlet, outlet, mut flow) = below_inlet(|wire| wire.pipe(sums(&flushes)).outlet());
    inlet.pipe_all([1, 50, 2, 3]).unwrap();
    assert_eq!(items(outlet).await, [51]);
    within(&mut flow).await.unwrap();
    assert!(inlet.is_done() && flushes.get().is_empty());
    assert_eq!(stats_of(&flow, "sums").dropped(), 2);
}

#[tokio::test(start_paused = true)]
async fn behind_a_slow_consumer_one_result_waits_below_and_the_timer_waits_for_room() {
    let (inlet, mut outlet, flow) =
        below_inlet(|wire| wire.pipe(sums(&Log::new())).pipe(named("end")).outlet());
    for n in 1..=9 {
        inlet.pipe(n).unwrap();
        sleep(60).await;
    }
    let sums = stats_of(&flow, "sums");
    assert_eq!((cached(&flow, "end"), sums.running(), sums.cached()), (1, 3, 5));
    drop(inlet);
    assert_eq!(drain(&mut outlet).await.0, [1, 2 + 3 + 4, 5 + 6 + 7, 8 + 9]);
}

#[tokio::test(start_paused = true)]
async fn it_keeps_to_a_capacity_and_reads_a_source_no_further_than_it_must() {
    let (inlet, _outlet) = sums(&Log::new()).capacity(4).split();
    assert_eq!(sent_until_full(&inlet).await, 3 + 3 + 4);

    let (source, read) = endless();
    let _outlet = source.apply(Each(Shape::Gathers, pass)).into_outlet();
    settle().await;
    assert_eq!(read.get(), 2);
}

#[tokio::test(start_paused = true)]
async fn its_shape_decides_how_many_results_wait_below() {
    use Shape::*;
    for (shape, waiting) in [(Gathers, 1), (Paces, 1), (Expands, READ_AHEAD), (Passes, 500)] {
        let (inlet, outlet, _flow) =
            below_inlet(|wire| wire.pipe(plain().apply(Each(shape, pass))).outlet());
        (0..500).for_each(inlet.callback());
        settle().await;
        assert_eq!(outlet.len(), waiting, "{shape:?}");
        assert!(items(outlet).await.into_iter().eq(0..500));
    }
}

#[tokio::test(start_paused = true)]
async fn a_hold_counts_as_running_while_it_is_kept_and_as_dropped_once_it_is_lost() {
    let mut kept = Vec::new();
    let forgetful = Each(Shape::Gathers, move |n, hold, out: &mut Emitter<u32>| match n % 4 {
        0 => pass(n, hold, out),
        1 => out.skip(hold),
        2 => kept.push(hold),
        _ => drop(hold),
    });
    let (inlet, (), mut flow) =
        below_inlet(|wire| wire.pipe(named("op").apply(forgetful)).pipe(sink::each(drop)));
    inlet.pipe_all(0..40).unwrap();
    settle().await;
    let op = stats_of(&flow, "op");
    assert_eq!((op.items_out(), op.skipped(), op.running(), op.dropped()), (10, 10, 10, 10));
    assert_eq!(op.state(), NodeState::Idle);
    drop(inlet);
    within(&mut flow).await.unwrap();
    assert!(flow.stats().warnings()[0].starts_with("The operator of `op` still held items"));
    assert_eq!(stats_of(&flow, "op").dropped(), 20);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn results_that_wait_for_room_keep_their_order_and_count_as_dropped_at_an_abort() {
    let thrice = || {
        Each(Shape::Gathers, |n, hold, out: &mut Emitter<u32>| {
            out.extend([n; 3]);
            out.release(hold);
        })
    };
    assert_eq!(items(source::iter(1..=2).apply(thrice()).into_outlet()).await, [1, 1, 1, 2, 2, 2]);

    let (_outlet, mut flow) =
        below(source::iter(1..=2).apply(thrice()), |wire| wire.pipe(plain()).outlet());
    settle().await;
    flow.abort();
    within(&mut flow).await.unwrap_err();
    assert_eq!(stats_of(&flow, "head").dropped(), 1);
}

#[tokio::test(start_paused = true)]
async fn results_that_share_a_hold_do_not_count_as_dropped_beside_its_items() {
    let (mut all, mut holds) = (Vec::new(), Hold::default());
    let sort = Each(Shape::Gathers, move |n, hold, out: &mut Emitter<u32>| {
        all.push(n);
        holds.join(hold);
        if n == 99 {
            out.extend(all.drain(..).rev());
            out.release(mem::take(&mut holds));
        }
    });
    let (top, mut flow) = below(source::iter(0..100), |wire| {
        wire.pipe(named("sort").apply(sort)).pipe(plain().take(2)).outlet()
    });
    assert_eq!(items(top).await, [99, 98]);
    within(&mut flow).await.unwrap();
    assert_eq!(stats_of(&flow, "sort").dropped(), 100);
}

/// Its timer is always due, or it takes none of its items.
struct Runaway;

impl Operator<u32> for Runaway {
    type Out = u32;

    fn on_start(&mut self, out: &mut Emitter<u32>) -> Called {
        out.wake_in(Duration::ZERO);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<u32>) -> Called {
        self.on_start(out)
    }

    fn on_item(&mut self, _: u32, _: Hold, _: &mut Emitter<u32>) -> Called {
        unreachable!("`on_items` stands in for it")
    }

    fn on_items(&mut self, _: &mut Items<u32>, _: &mut Emitter<u32>) -> Called {
        Ok(())
    }
}

#[test]
fn an_operator_that_would_loop_for_ever_keeps_no_other_task_from_running() {
    watched("a runaway", || {
        paused_runtime().block_on(async {
            let (inlet, mut outlet) = plain().apply(Runaway).split();
            tokio::task::yield_now().await;
            inlet.pipe(1).unwrap();
            let error = outlet.try_next().await.unwrap_err();
            assert!(
                error.to_string().contains("`on_items` must take at least one item"),
                "{error}"
            );
        });
    });
}

#[tokio::test(start_paused = true)]
async fn the_built_in_ones_are_the_same_as_values() {
    let began = Instant::now();
    let node =
        source::iter(1..=6).apply(op::rate_limit(2, seconds(5))).apply(op::debounce(seconds(1)));
    let node =
        node.apply(op::batch(2, seconds(60))).apply(op::fold(Vec::new(), |mut all, batch| {
            all.push(batch);
            all
        }));
    assert_eq!(node.into_outlet().single().await.unwrap(), [vec![2, 4], vec![6]]);
    assert_eq!(began.elapsed(), seconds(10));
}

#[tokio::test(start_paused = true)]
async fn each_of_thousands_of_operators_in_a_chain_is_flushed() {
    let flushes = Log::new();
    let (inlet, outlet, flow) =
        below_inlet(|wire| (0..2_000).fold(wire, |wire, _| wire.pipe(sums(&flushes))).outlet());
    inlet.pipe(7).unwrap();
    flow.drain();
    assert_eq!((items(outlet).await, flushes.get()), (vec![7], vec![Flush::Drained; 2_000]));
}

#[tokio::test(start_paused = true)]
async fn filter_and_inspect_act_as_on_an_iterator_and_name_names() {
    let seen = Log::new();
    let log = seen.clone();
    let node = plain().inspect(move |&n| log.push(n)).filter(|n| n % 2 == 0).name("evens");
    let (outlet, flow) = below(source::iter(0..5), |wire| wire.pipe(node).outlet());
    assert_eq!((items(outlet).await, seen.get()), (vec![0, 2, 4], vec![0, 1, 2, 3, 4]));
    assert_eq!(stats_of(&flow, "evens").skipped(), 2);
}

#[tokio::test(start_paused = true)]
async fn take_ends_at_its_last_item_without_reading_or_waiting_for_another() {
    for count in [0, 1, 200] {
        let (source, read) = endless();
        assert!(items(source.take(count).into_outlet()).await.into_iter().eq(0..count as u32));
        assert_eq!(read.get(), count);

        let (inlet, outlet) = plain().take(count).split();
        inlet.pipe_all(0..count as u32).unwrap();
        assert_eq!(within(outlet.count()).await, count);
        assert!(inlet.is_done());
    }
}

#[tokio::test(start_paused = true)]
async fn take_leaves_its_siblings_going_and_passes_on_an_earlier_error() {
    let ((few, all), flow) = below(source::iter(0..500), |wire| {
        (wire.branch().pipe(plain().take(2)).outlet(), wire.outlet())
    });
    assert_eq!((items(few).await, items(all).await.len()), (vec![0, 1], 500));
    within(flow).await.unwrap();

    let (inlet, outlet) = failing_at(1).take(3).split();
    inlet.pipe_all(0..5).unwrap();
    assert_eq!(failure(outlet).await.0, [0]);
}

#[tokio::test(start_paused = true)]
async fn single_wants_exactly_one_item_and_a_good_ending() {
    let single = async |results: Vec<Result<u32, Boom>>| {
        let outlet = source::try_stream(stream::iter(results)).into_outlet();
        outlet.single().await.map_err(|error| (error.kind(), error.to_string()))
    };
    assert_eq!(single(vec![Ok(7)]).await, Ok(7));
    for (results, kind, says) in [
        (vec![], ErrorKind::Sink, "without any"),
        (vec![Ok(1), Ok(2)], ErrorKind::Sink, "a second"),
        (vec![Ok(1), Err(Boom(2))], ErrorKind::Source, "boom"),
    ] {
        let (its_kind, text) = single(results).await.unwrap_err();
        assert!(its_kind == kind && text.contains(says), "{text}");
    }
}
