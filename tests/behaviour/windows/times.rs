//! Which windows an item goes to, and when they close.

use futures::StreamExt;
use recipience::{ErrorKind, Recipience, op, plumbing, recipience};

use super::*;

const NANO: Duration = Duration::from_nanos(1);

#[tokio::test(start_paused = true)]
async fn a_window_closes_when_its_end_plus_the_grace_is_seen() {
    let windows = op::window(seconds(10), at).grace(seconds(3)).fold(Vec::new, list);
    let (inlet, mut outlet) = plain().apply(windows).split();
    inlet.pipe_all([1, 10, 12, 9]).unwrap();
    assert!(is_pending(outlet.next()).await);

    inlet.pipe(13).unwrap();
    let Window { start, end, value, is_whole, .. } = next(&mut outlet).await;
    assert_eq!((start, end, value, is_whole), (seconds(0), seconds(10), vec![1, 9], true));
}

#[tokio::test(start_paused = true)]
async fn keys_of_a_window_leave_in_the_order_in_which_they_came() {
    let windows = op::window(seconds(100), at).by_key(|n| n % 50).fold(|| (), |_, _| {});
    let windows = results((0..100).rev().collect(), windows).await;
    assert!(windows.iter().map(|window| window.key).eq((0..50).rev()));
}

#[tokio::test(start_paused = true)]
async fn no_window_starts_before_zero_and_a_step_need_not_divide_the_size() {
    let windows = op::window(seconds(5), at).every(seconds(2)).fold(Vec::new, list);
    let expected = [(0, vec![0, 1, 4]), (2, vec![4, 5]), (4, vec![4, 5, 7]), (6, vec![7])];
    assert_eq!(by_start(results(vec![0, 1, 4, 5, 7], windows.clone()).await), expected);
    assert_eq!(by_start(results(vec![0, 1, 4, 5, 7], windows.combine(append)).await), expected);
}

#[tokio::test(start_paused = true)]
async fn an_item_between_windows_is_skipped_and_moves_time_on() {
    let windows = op::window(seconds(2), at).every(seconds(10)).fold(Vec::new, list);
    let mut net = plumbing!(head = plain() => pipe(windows));
    net.head.pipe_all([1, 5, 3]).unwrap();
    assert_eq!(next(&mut net.windows).await.value, [1]);
    settle().await;
    assert_eq!(stats_of(&net.flow, "windows").skipped(), 2);
}

#[tokio::test(start_paused = true)]
async fn times_and_settings_near_the_largest_duration_do_not_overflow() {
    let max = Duration::MAX;
    let count = |count: &mut u32, _: &Duration| *count += 1;
    let ends = |windows: Vec<Window<(), u32>>| {
        Vec::from_iter(windows.iter().map(|it| (max - it.start, max - it.end, it.value)))
    };
    let windows = op::window(2 * NANO, |&time| time).every(NANO).idle(max).fold(|| 0, count);
    let input = vec![max - 2 * NANO, max, max];
    let zero = Duration::ZERO;
    let expected = [(3 * NANO, NANO, 1), (2 * NANO, zero, 1), (NANO, zero, 2), (zero, zero, 2)];
    assert_eq!(ends(results(input.clone(), windows.clone()).await), expected);
    assert_eq!(ends(results(input, windows.combine(|a, b| *a += b)).await), expected);

    let all = op::window(max, |&time| time).grace(max).max_jump(max).idle(zero).fold(|| 0, count);
    let input = vec![zero, max, max - NANO];
    assert_eq!(ends(results(input, all).await), [(max, zero, 2), (zero, zero, 1)]);
}

#[tokio::test(start_paused = true)]
async fn a_jump_of_a_century_visits_no_empty_window() {
    let windows = op::window(3 * NANO, at).every(NANO).fold(Vec::new, list);
    let input = vec![1, 3_000_000_000];
    assert_eq!(results(input.clone(), windows.clone()).await.len(), 6);
    assert_eq!(results(input, windows.combine(append)).await.len(), 6);
}

#[tokio::test(start_paused = true)]
async fn one_far_future_time_makes_the_rest_late_unless_there_is_a_max_jump() {
    let input = vec![1, u32::MAX, 2, 11];
    let windows = op::window(seconds(10), at).late(drop);
    let spoilt = results(input.clone(), windows.clone().fold(Vec::new, list)).await;
    assert_eq!(by_start(spoilt), [(0, vec![1]), (4_294_967_290, vec![u32::MAX])]);
    let guarded = results(input, windows.max_jump(seconds(9)).fold(Vec::new, list)).await;
    assert_eq!(by_start(guarded), [(0, vec![1, 2]), (10, vec![11])]);
}

#[tokio::test(start_paused = true)]
async fn a_late_item_ends_the_node_after_its_windows() {
    let windows = op::window(seconds(10), at).fold(Vec::new, list);
    let (windows, error) = failure(source::iter([1, 12, 9, 13]).apply(windows).into_outlet()).await;
    assert_eq!(Vec::from_iter(windows.iter().map(|it| it.is_whole)), [true, false]);
    assert_eq!(by_start(windows), [(0, vec![1]), (10, vec![12])]);
    assert_eq!(error.kind(), ErrorKind::Convert);
    assert!(error.to_string().contains("time 9s is late, since its windows had closed by 12s"));
}

#[tokio::test(start_paused = true)]
async fn a_catch_takes_late_items_and_the_errors_of_late() {
    let windows = op::window(seconds(10), at).max_jump(seconds(60));
    let net = plumbing!(
        head = source::iter([12, 9, 99, 13])
            => pipe(windows = windows.clone().fold(Vec::new, list))
            => catch(late = Recipience::new())
    );
    assert_eq!(by_start(items(net.windows).await), [(10, vec![12, 13])]);
    let late = items(net.late).await;
    assert!(late.len() == 2 && late[1].to_string().contains("`max_jump` of 60s"), "{late:?}");

    let odd_ones = windows.late(|n| if n % 2 == 0 { Ok(()) } else { Err(Boom(n)) });
    let net = plumbing!(
        head = source::iter([12, 8, 9, 13])
            => pipe(windows = odd_ones.fold(Vec::new, list))
            => catch(late = Recipience::new())
    );
    assert_eq!(by_start(items(net.windows).await), [(10, vec![12, 13])]);
    assert_eq!(items(net.late).await[0].downcast_ref(), Some(&Boom(9)));
    let stats = stats_of(&net.flow, "windows");
    assert_eq!((stats.skipped(), stats.caught(), stats.dropped()), (1, 1, 0));
}

#[tokio::test(start_paused = true)]
async fn with_combine_each_item_is_added_once() {
    let adds = Counter::default();
    let counter = adds.clone();
    let windows = op::window(seconds(100), at).every(seconds(1));
    let windows = windows.fold(|| (), move |_, _| counter.bump()).combine(|_, _| {});
    assert_eq!(results((0..500).collect(), windows).await.len(), 500);
    assert_eq!(adds.get(), 500);
}

#[tokio::test(start_paused = true)]
async fn the_attribute_applies_a_window() {
    #[recipience(input = u32, apply = op::window(seconds(10), at).fold(|| 0, |n, _| *n += 1))]
    #[derive(Debug, PartialEq)]
    struct Count(u32);

    impl From<Window<(), u32>> for Count {
        fn from(window: Window<(), u32>) -> Self {
            Self(window.value)
        }
    }

    let net = plumbing!(head = source::iter([1, 2, 30]) => pipe(counts: Count));
    assert_eq!(items(net.counts).await, [Count(2), Count(1)]);
}

#[test]
fn a_zero_size_step_or_jump_is_refused_where_it_is_set() {
    let (zero, windows) = (Duration::ZERO, || op::window(seconds(1), at));
    assert!(panic_message(|| _ = op::window(zero, at)).contains("`window` needs a size"));
    assert!(panic_message(|| _ = windows().every(zero)).contains("`every` needs a step"));
    assert!(panic_message(|| _ = windows().max_jump(zero)).contains("`max_jump` needs"));
}
