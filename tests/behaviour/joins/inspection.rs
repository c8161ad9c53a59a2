//! A join in stats, diagrams and the diagnosis.

use recipience::{NodeState, Recipience, plumbing, sink, source};

use super::{JOINS, Join, give};
use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_join_is_one_node_with_an_edge_from_each_input() {
    let net =
        plumbing!(zip(a = plain(), b = Recipience::<char>::new()) => pipe(c = sink::each(drop)));
    give(&net.a, [1, 2, 3]).await;
    net.b.pipe('x').unwrap();
    settle().await;
    let expected = "\
node  state  in  out  skipped  dropped  running  cached  peak  meta
a     idle    3    3        0        0        0       0     3
b     idle    1    1        0        0        0       0     1
zip   idle    4    1        0        0        0       2     3
c     idle    1    1        0        0        0       0     1";
    assert_eq!(net.flow.stats().to_string(), expected);
    let dot = net.flow.dot();
    let edges = Vec::from_iter(dot.lines().filter(|line| line.contains("->")).map(str::trim));
    let expected = [
        r#"n0 -> n2 [label="u32"];"#,
        r#"n1 -> n2 [label="char"];"#,
        r#"n2 -> n3 [label="(u32, char)"];"#,
    ];
    assert_eq!(edges, expected);
    assert!(net.flow.mermaid().contains(r#"n2["zip"]"#));
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_explains_a_zip_whose_arm_filters_and_so_holds_up_its_fork() {
    let net = plumbing!(
        rows = endless().0 => pipe(parsed = plain()) => fork(all = plain(), rare = plain().filter(|n| n % 10 == 0));
        zip(all, rare) => pipe(unread = Recipience::new())
    );
    settle().await;
    assert_eq!(
        net.flow.stats().diagnosis(),
        "The flow waits for an item of `rare`, since `zip` has 64 items of `all` with no partner, but \
         those hold up `parsed`, which feeds both. One arm filters or keeps items, so filter above the \
         fork or below the join, or have that arm give an `Option` for every item."
    );
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_explains_a_diamond_that_is_stuck_at_its_capacity() {
    let net = plumbing!(
        rows = plain() => fork(none = plain().filter(|_| false));
        with_latest(rows, none) => pipe(store = sink::each(drop));
        capacity = 2
    );
    sent_until_full(&net.rows).await;
    let diagnosis = net.flow.stats().diagnosis();
    assert!(
        diagnosis.contains("2 items of `rows` with no partner, but those hold up `rows`"),
        "{diagnosis}"
    );
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_blames_a_slow_arm_and_not_the_zip_that_waits_for_it() {
    let net = plumbing!(
        rows = source::iter(100..) => fork(slow = sleeping());
        zip(rows, slow) => pipe(store = sink::each(drop))
    );
    settle().await;
    assert!(
        net.flow.stats().diagnosis().starts_with("The flow waits for `slow`, its slowest node")
    );
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_names_the_input_whose_first_item_a_with_latest_waits_for() {
    let net = plumbing!(with_latest(rows = endless().0, limit = plain()) => pipe(store = sink::each(drop)));
    settle().await;
    assert_eq!(
        net.flow.stats().diagnosis(),
        "The flow waits for the first item of `limit`, since `with_latest` has 64 items of `rows` with no partner."
    );
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_names_a_zip_that_holds_the_oldest_item() {
    let (_a, b, _pairs, flow) = Join::Zip.below([plain(), plain()], |wire| wire.outlet());
    give(&b, [1]).await;
    assert!(is_pending(b.receipt()).await);
    assert_eq!(
        flow.stats().diagnosis(),
        "The flow waits for an item of `a`, since `zip` has 1 item of `b` with no partner. The oldest \
         item that is not handled is in `zip`."
    );
}

#[tokio::test(start_paused = true)]
async fn a_join_above_a_stuck_sink_is_blocked_and_the_sink_is_blamed() {
    for join in JOINS {
        let stuck = sink::each_async(|_| std::future::pending::<()>()).capacity(1).name("stuck");
        let (a, b, (), flow) = join.below([plain(), plain()], |wire| wire.pipe(stuck));
        give(&b, 0..9).await;
        give(&a, 0..9).await;
        assert_eq!(stats_of(&flow, join.name()).state(), NodeState::Blocked);
        assert!(flow.stats().diagnosis().starts_with("The flow waits for `stuck`"), "{join:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_zip_warns_once_an_arm_of_its_own_fork_has_left_an_item_out() {
    for (bad, warnings) in [(5, 1), (99, 0)] {
        let mut net = plumbing!(
            head = source::iter(0..10).filter(|&n| n != 2) => fork(all = plain(), good = failing_at(bad));
            good => catch(errors = sink::each(drop));
            zip(all, good) => pipe(store = sink::each(drop))
        );
        within(&mut net.flow).await.unwrap();
        let stats = net.flow.stats();
        assert_eq!(stats.warnings().len(), warnings);
        assert!(stats.warnings().iter().all(|it| it.starts_with("`good` has left items out")));
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_receipt_for_a_newest_value_waits_for_no_pair() {
    let net = plumbing!(
        with_latest(a = plain(), b = plain())
            => pipe(total = Recipience::new().fold(0, |count, _| count + 1))
            => pipe(store = sink::each(drop))
    );
    give(&net.b, [1]).await;
    give(&net.a, [2]).await;
    net.b.pipe(3).unwrap();
    within(net.b.receipt()).await.unwrap();
}
