//! Random loops, nested and overlapping, compared with a sequential model.

mod plan;
mod run;

use tokio::runtime::Runtime;

use crate::seeds;
use plan::{Event, Plan};
use run::Outcome;

fn check_many(runtime: Runtime) {
    seeds::check_many(400, Plan::random, |plan| check(plan, runtime.block_on(run::run(plan))));
}

fn check(plan: &Plan, outcome: Outcome) {
    let Outcome { result, flush, stats, roots_taken, has_failed, mut heard, tokens } = outcome;
    let has = |event| plan.event.is_some_and(|(_, it)| it == event);
    let has_left = plan.listener_leaves_after == Some(heard.len());
    assert!(heard.starts_with(&tokens), "{tokens:?} are not the first of {heard:?}");
    assert!(result.is_err() || tokens == heard, "tokens are missing\n{stats:#}");
    assert!(result.is_err() || !has_failed || has_left, "the flow hid an error\n{stats:#}");

    let expected = plan.results(roots_taken);
    heard.sort();
    assert!(heard.is_sorted_by(|one, next| one < next), "an item came twice");
    assert!(heard.iter().all(|item| expected.binary_search(item).is_ok()), "an item is wrong");
    if has_failed || has_left || has(Event::Abort) {
        return;
    }
    result.and(flush.unwrap_or(Ok(()))).unwrap();
    let dropped: u64 = stats.nodes().iter().map(|node| node.dropped()).sum();
    if !has(Event::Drain) {
        assert_eq!((roots_taken, dropped), (plan.roots, 0), "\n{stats:#}");
    }
    assert!(heard == expected || dropped > 0, "it ended early\n{stats:#}");
}

#[test]
fn on_one_thread_a_loop_ends_with_all_its_items() {
    check_many(seeds::one_thread());
}

#[test]
fn on_several_threads_a_loop_ends_with_all_its_items() {
    check_many(seeds::several_threads());
}
