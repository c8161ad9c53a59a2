//! Sending each item down one of several branches.

use recipience::{ErrorKind, Overflow, Plumbing, Recipience, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn items_move_into_arms_of_their_own_types_and_the_rest_count_as_skipped() {
    #[derive(Debug, PartialEq)]
    struct Order(u32);
    enum Event {
        Order(Order),
        Rush(u32),
        Query(&'static str),
        Noise,
    }
    let events = [Event::Order(Order(1)), Event::Noise, Event::Query("?"), Event::Rush(2)];
    let ((orders, queries), mut flow) = below(source::iter(events), |wire| {
        let mut route = wire.route();
        let (to_orders, orders) = route.arm("orders");
        let (to_queries, queries) = route.arm("queries");
        route.by(move |event, choice| match event {
            Event::Order(order) => choice.to(to_orders, order),
            Event::Rush(n) => choice.to(to_orders, Order(n)),
            Event::Query(query) => choice.to(to_queries, query),
            Event::Noise => {}
        });
        (orders.outlet(), queries.outlet())
    });
    assert_eq!((items(orders).await, items(queries).await), (vec![Order(1), Order(2)], vec!["?"]));
    within(&mut flow).await.unwrap();
    let head = stats_of(&flow, "head");
    assert_eq!((head.items_out(), head.skipped()), (3, 1));
    assert!(flow.stats().node("route").is_none());
}

#[tokio::test(start_paused = true)]
async fn an_item_waits_only_for_its_own_branch_and_those_behind_it_wait_in_order() {
    let (inlet, [mut even, mut odd], flow) =
        below_inlet(|wire| by_remainder(wire).map(|arm| arm.pipe(plain().capacity(2)).outlet()));
    inlet.pipe_all([0, 2]).unwrap();
    settle().await;
    inlet.pipe_all([1, 3, 5, 4, 7]).unwrap();
    for expected in [1, 3, 5] {
        assert_eq!(next(&mut odd).await, expected);
    }
    settle().await;
    assert!(odd.is_empty(), "7 overtook 4");
    assert_all_counted(&flow);
    assert_eq!(next(&mut even).await, 0);
    assert_eq!(next(&mut odd).await, 7);
    drop(inlet);
    assert_eq!(items(even).await, [2, 4]);
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_stalled_branch_that_gets_no_more_items_holds_nobody_back() {
    for capacity in [1, 3, 500] {
        let numbers = [0, 0].into_iter().chain((0..5_000).map(|n| 2 * n + 1));
        let (mut odd, _flow) = below(source::iter(numbers), |wire| {
            let [even, odd] = by_remainder(wire);
            even.pipe(stuck_sink().capacity(capacity));
            odd.outlet()
        });
        for n in 0..5_000 {
            assert_eq!(next(&mut odd).await, 2 * n + 1);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_goes_at_the_pace_of_the_slowest_sink() {
    let (source, read) = endless();
    let ((), flow) = below(source, |wire| {
        let [fast, slow] = by_remainder(wire);
        fast.pipe(sink::each(drop));
        slow.pipe(sink::each_async(|_| sleep(1)));
    });
    sleep(500).await;
    assert!((1_000..1_000 + 4 * READ_AHEAD).contains(&read.get()), "{}", read.get());
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_is_not_read_for_ever_for_an_arm_that_gets_nothing() {
    let (source, read) = endless();
    let (_unread, _flow) = below(source.convert(|n| 2 * n), |wire| {
        let [even, odd] = by_remainder(wire);
        odd.pipe(sink::each(drop));
        even.pipe(stuck_sink())
    });
    sleep(9).await;
    assert!(read.get() <= 3 * READ_AHEAD, "{}", read.get());
}

#[tokio::test(start_paused = true)]
async fn a_send_at_the_head_feels_a_stalled_arm() {
    let plumbing = Plumbing::new().capacity(4);
    let (inlet, wire) = plumbing.inlet(plain());
    let [even, odd] = by_remainder(wire);
    even.pipe(stuck_sink());
    odd.pipe(sink::each(drop));
    let flow = plumbing.start().unwrap();
    let sent = sent_until_full(&inlet).await;
    assert!((9..=13).contains(&sent), "{sent}\n{}", flow.stats());
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_arm_that_drops_holds_nobody_back() {
    let ((latest, all), flow) = below(source::iter(0..2_000), |wire| {
        let [even, odd] = by_remainder(wire);
        (even.pipe(plain().capacity(1).overflow(Overflow::DropOldest)).outlet(), odd.outlet())
    });
    assert_eq!(items(all).await.len(), 1_000);
    assert_eq!(latest.dropped(), 999);
    assert_eq!(items(latest).await, [1_998]);
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_branch_that_fails_ends_the_route_and_its_siblings_get_their_items_and_the_error() {
    for depth in [0, 2] {
        let (inlet, odd, mut flow) = below_inlet(|wire| {
            let [even, odd] = by_remainder(wire);
            let even = (0..depth).fold(even, |wire, _| wire.pipe(plain()));
            even.pipe(failing_at(4).meta("name", "bad")).pipe(sink::each(drop));
            odd.pipe(sleeping()).outlet()
        });
        inlet.pipe_all(0..=4).unwrap();
        let (got, error) = failure(odd).await;
        assert_eq!((got, origin(&error)), (vec![1, 3], (ErrorKind::Convert, "bad")));
        within(inlet.closed()).await;
        assert_eq!(origin(&within(&mut flow).await.unwrap_err()), (ErrorKind::Convert, "bad"));
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_in_one_fork_of_an_arm_leaves_the_route_going() {
    let (inlet, [even, odd], flow) = below_inlet(|wire| {
        let [even, odd] = by_remainder(wire);
        [even.pipe(plain()).fork(sink::each(|n| Err(Boom(n)))).outlet(), odd.outlet()]
    });
    for n in 0..6 {
        inlet.pipe(n).unwrap();
        settle().await;
    }
    drop(inlet);
    assert_eq!([items(even).await, items(odd).await], [[0, 2, 4], [1, 3, 5]]);
    assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Sink);
}

#[tokio::test(start_paused = true)]
async fn items_for_a_listener_that_has_left_are_dropped_and_the_last_to_leave_closes_the_route() {
    let (inlet, [even, mut odd], mut flow) =
        below_inlet(|wire| by_remainder(wire).map(|arm| arm.pipe(plain().capacity(1)).outlet()));
    inlet.pipe_all([0, 2, 4, 1]).unwrap();
    settle().await;
    drop(even);
    assert_eq!(next(&mut odd).await, 1);
    assert_eq!(stats_of(&flow, "head").dropped(), 2);
    drop(odd);
    within(&mut flow).await.unwrap();
    assert!(inlet.is_done());
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_upstream_error_reaches_every_arm_after_its_items() {
    let (inlet, arms, flow) = below_inlet(|wire| {
        by_remainder::<2>(wire).map(|arm| arm.pipe(plain().capacity(1)).outlet())
    });
    inlet.pipe_all(0..6).unwrap();
    inlet.error(Boom(6));
    let ended = futures::future::join_all(arms.map(failure)).await;
    for ((got, error), expected) in ended.into_iter().zip([[0, 2, 4], [1, 3, 5]]) {
        assert_eq!((&got[..], origin(&error)), (&expected[..], (ErrorKind::Source, "head")));
    }
    within(flow).await.unwrap_err();
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_the_choice_ends_the_route_after_the_earlier_items() {
    let (inlet, all, mut flow) = below_inlet(|wire| {
        let mut route = wire.route();
        let (arm, all) = route.arm("all");
        route.by(move |n, choice| if n == 3 { explode("on purpose") } else { choice.to(arm, n) });
        all.outlet()
    });
    inlet.pipe_all(0..9).unwrap();
    let (got, error) = failure(all).await;
    assert_eq!((got, origin(&error)), (vec![0, 1, 2], (ErrorKind::Panic, "head")));
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_abort_counts_the_items_that_waited_for_their_branch() {
    let (inlet, (), mut flow) = below_inlet(|wire| {
        by_remainder::<2>(wire).into_iter().for_each(|arm| arm.pipe(stuck_sink().capacity(2)));
    });
    inlet.pipe_all(0..100).unwrap();
    settle().await;
    flow.abort();
    within(&mut flow).await.unwrap_err();
    assert_eq!(flow.stats().nodes().iter().map(|node| node.dropped()).sum::<u64>(), 100);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn after_a_fork_or_a_merge_the_route_is_a_node_of_its_own() {
    let log = Log::new();
    let ([even, odd], mut flow) = below(source::iter(0..4), |wire| {
        by_remainder(wire.fork(log.sink())).map(|arm| arm.outlet())
    });
    assert_eq!([items(even).await, items(odd).await], [[0, 2], [1, 3]]);
    within(&mut flow).await.unwrap();
    assert_eq!((log.get().len(), stats_of(&flow, "route").items_out()), (4, 4));

    let plumbing = Plumbing::new();
    let both = plumbing.source(source::iter([0, 2])).merge(plumbing.source(source::iter([1, 3])));
    let [even, odd] = by_remainder(both).map(|arm| arm.outlet());
    let flow = plumbing.start().unwrap();
    assert_eq!([items(even).await, items(odd).await], [[0, 2], [1, 3]]);
    assert_eq!(stats_of(&flow, "route").items_in(), 4);
}

#[tokio::test(start_paused = true)]
async fn an_arm_may_be_forked_routed_again_or_given_a_hub() {
    let log = Log::new();
    let (inlet, (forked, [low, high], hub), flow) = below_inlet(|wire| {
        let [first, second, third] = by_remainder(wire);
        let again = by_remainder(second).map(|arm| arm.outlet());
        (first.fork(log.sink()).outlet(), again, third.hub())
    });
    let member = hub.fork(plain());
    (0..6).for_each(inlet.callback());
    within(flow).await.unwrap();
    assert_eq!([items(forked).await, log.get(), items(member).await], [[0, 3], [0, 3], [2, 5]]);
    assert_eq!([items(low).await, items(high).await], [[4], [1]]);
}

#[tokio::test(start_paused = true)]
async fn arms_that_merge_again_keep_their_order_and_every_bound() {
    for (capacity, is_direct) in [(1, true), (1, false), (2, true), (7, false), (100, true)] {
        let plumbing = Plumbing::new().capacity(capacity);
        let arms = by_remainder::<3>(plumbing.source(source::iter(0..900)));
        let arms = arms.map(|arm| if is_direct { arm } else { arm.pipe(plain().convert(|n| n)) });
        let all = arms.into_iter().reduce(|a, b| a.merge(b)).unwrap().pipe(plain()).outlet();
        let flow = plumbing.start().unwrap();
        let mut got = items(all).await;
        got.sort_by_key(|n| n % 3);
        assert!(got.into_iter().eq((0..3).flat_map(|first| (first..900).step_by(3))));
        let stats = flow.stats();
        assert!(stats.nodes()[1..].iter().all(|node| node.peak() <= capacity), "\n{stats}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_arm_is_not_overtaken_for_ever_by_another_that_leads_to_the_same_full_node() {
    for capacity in [1, 2, 9] {
        let numbers = [0; 9].into_iter().chain([1]).chain(std::iter::repeat(0));
        let (mut all, _flow) = below(source::iter(numbers), |wire| {
            let [even, odd] = by_remainder(wire);
            even.merge(odd).pipe(plain().capacity(capacity)).outlet()
        });
        let mut sum = 0;
        for _ in 0..30 {
            settle().await;
            sum += next(&mut all).await;
        }
        assert_eq!(sum, 1, "{capacity}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_in_one_of_two_arms_that_merge_again_ends_the_flow() {
    let (all, mut flow) = below(endless().0, |wire| {
        let [even, odd] = by_remainder(wire);
        even.pipe(failing_at(10).meta("name", "bad")).merge(odd.pipe(plain())).outlet()
    });
    let (got, error) = failure(all).await;
    assert!([0, 2, 4, 6, 8].iter().all(|n| got.contains(n)), "{got:?}");
    assert_eq!(origin(&error), (ErrorKind::Convert, "bad"));
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_arm_gets_its_turn_at_a_full_merge_beside_an_endless_source() {
    let plumbing = Plumbing::new();
    let [even, odd] = by_remainder(plumbing.source(source::iter(0..200)));
    odd.pipe(sink::each(drop));
    let ones = plumbing.source(source::iter(std::iter::repeat(1)));
    let mut all = ones.merge(even).pipe(plain().capacity(1)).outlet();
    let _flow = plumbing.start().unwrap();
    let mut evens = 0;
    for _ in 0..10_000 {
        evens += u32::from(next(&mut all).await != 1);
    }
    assert_eq!(evens, 100);
}

#[tokio::test(start_paused = true)]
async fn a_route_may_have_thousands_of_arms_or_be_one_of_thousands() {
    let (arms, _flow) = below(source::iter(0..4_000u32), |wire| {
        let mut route = wire.route();
        let (arms, wires): (Vec<_>, Vec<_>) = (0..2_000).map(|_| route.arm::<u32>("arm")).unzip();
        route.by(move |n, choice| choice.to(arms[n as usize % 2_000], n));
        Vec::from_iter(wires.into_iter().map(|wire| wire.outlet()))
    });
    for (n, arm) in (0..).zip(arms) {
        assert_eq!(items(arm).await, [n, n + 2_000]);
    }
    let (end, _flow) = below(source::iter(0..9), |mut wire| {
        for _ in 0..2_000 {
            [wire] = by_remainder(wire);
        }
        wire.outlet()
    });
    assert!(items(end).await.into_iter().eq(0..9));
}

#[tokio::test(start_paused = true)]
async fn an_arm_that_leads_nowhere_or_a_route_without_a_choice_is_a_wiring_error() {
    let plumbing = Plumbing::new();
    let [even, odd] = by_remainder(plumbing.source(endless().0));
    even.pipe(stuck_sink());
    drop(odd);
    assert_eq!(plumbing.start().unwrap_err().kind(), ErrorKind::Wiring);

    let plumbing = Plumbing::new();
    let mut route = plumbing.inlet(Recipience::<u32>::new()).1.route();
    route.arm("never chosen").1.pipe(stuck_sink());
    drop(route);
    assert_eq!(plumbing.start().unwrap_err().kind(), ErrorKind::Wiring);
}

#[tokio::test(start_paused = true)]
async fn thousands_of_arms_with_one_place_each_get_all_their_items() {
    const ARMS: u32 = 5_000;
    let (plumbing, heard) = (Plumbing::new().capacity(1), Log::new());
    let mut route = plumbing.source(source::iter(0..20 * ARMS)).route();
    let arms = Vec::from_iter((0..ARMS).map(|n| {
        let (arm, wire) = route.arm(n.to_string());
        wire.pipe(heard.sink());
        arm
    }));
    route.by(move |n, choice| choice.to(arms[(n % ARMS) as usize], n));
    within(plumbing.start().unwrap()).await.unwrap();
    let mut heard = heard.get();
    heard.sort_unstable();
    assert!(heard.into_iter().eq(0..20 * ARMS));
}
