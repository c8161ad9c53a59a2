//! Random topologies, compared with a sequential model.

mod handled;
mod joins;
mod loops;
mod model;
mod nodes;
mod plan;
mod run;
mod seeds;
mod shuffler;

use recipience::{Error, ErrorKind};
use tokio::runtime::Runtime;

use model::Expected;
use plan::{Listener, Plan, Style};
use run::Outcome;

fn check_many(runtime: Runtime) {
    seeds::check_many(3_000, Plan::random, |plan| check(plan, &runtime.block_on(run::run(plan))));
}

fn check(plan: &Plan, outcome: &Outcome) {
    let taken = |index: usize| outcome.stats.node(&index.to_string()).unwrap().items_in() as u32;
    let expected = model::expectations(plan, &outcome.joinings, taken);
    check_listeners(plan, &expected, outcome);
    check_catches(plan, &expected, outcome);
    check_counts(plan, outcome);
    assert_eq!(outcome.items_alive, 0, "every item is dropped exactly once");
    if let Err(error) = &outcome.result {
        assert!(expected.iter().any(|expected| may_end_with(plan, expected, error)), "{error}");
    }
}

fn may_end_with(plan: &Plan, expected: &Expected, error: &Error) -> bool {
    match error.node() {
        Some(name) => expected.may_fail_from.contains(&name.parse().unwrap()),
        None => error.kind() == ErrorKind::Aborted && plan.abort_after.is_some(),
    }
}

fn check_listeners(plan: &Plan, expected: &[Expected], outcome: &Outcome) {
    for (index, heard, error) in &outcome.heard {
        let (expected, listener) = (&expected[*index], plan.nodes[*index].listener);
        let stayed = !matches!(listener, Listener::LeavesAfter(count) if count == heard.len());
        expected.check(heard, stayed);
        match error {
            Some(error) => {
                assert!(may_end_with(plan, expected, error), "{index} ended with {error}");
                assert!(outcome.result.is_err(), "the flow hid {error}");
            }
            None if matches!(listener, Listener::Sink(_)) => {
                assert!(!expected.must_fail || outcome.result.is_err())
            }
            None if stayed => {
                assert!(!expected.must_fail, "{index} hid an error");
                assert!(expected.is_complete(heard), "{index} ended well, but early");
            }
            None => {}
        }
    }
}

fn check_catches(plan: &Plan, expected: &[Expected], outcome: &Outcome) {
    // A catch does not keep its node open, so it may miss the errors that a departure forestalls.
    let all_stay = plan.nodes.iter().all(|node| !matches!(node.listener, Listener::LeavesAfter(_)));
    for (index, heard) in &outcome.caught {
        expected[*index].caught.as_ref().unwrap().check(heard, all_stay && outcome.result.is_ok());
        if let Some(branch) = outcome.stats.node(&format!("catch {index}")) {
            let caught = outcome.stats.node(&index.to_string()).unwrap().caught();
            assert_eq!(caught, branch.items_in(), "\n{:#}", outcome.stats);
        }
    }
}

fn check_counts(plan: &Plan, outcome: &Outcome) {
    let stats = &outcome.stats;
    let of = |index: usize| stats.node(&index.to_string()).unwrap();
    // A guest that comes after its host has ended is no part of the flow.
    let came_too_late = |index: usize| {
        plan.guest_with(index).is_some_and(|guest| guest.joins_after.is_some())
            && stats.node(&index.to_string()).is_none()
    };
    for node in stats.nodes() {
        assert_eq!((node.cached(), node.running()), (0, 0), "\n{stats}");
        let gone = node.items_out() + node.skipped() + node.dropped() + node.caught();
        let style = node.meta().name().parse().map(|index: usize| plan.nodes[index].style);
        let is_counted = match style {
            // A total of nothing is an item too.
            Ok(Style::Folded) if node.items_in() == 0 => gone <= 1,
            // What was gathered into one item counts as one when it is dropped.
            Ok(style) if style.gathers() && node.dropped() > 0 => gone <= node.items_in(),
            // An item is dropped if its stream has not ended, also after its result or its caught error.
            Ok(Style::Streamed | Style::Switched) if node.dropped() > 0 => {
                (node.items_in()..=node.items_in() + node.dropped()).contains(&gone)
            }
            _ => gone == node.items_in(),
        };
        assert!(is_counted, "\n{stats:#}");
    }
    for &(index, accepted) in &outcome.accepted {
        assert_eq!(of(index).items_in(), accepted, "\n{stats}");
    }
    for (index, heard, _) in &outcome.heard {
        if came_too_late(*index) {
            assert_eq!(heard, &[]);
        } else if !matches!(plan.nodes[*index].listener, Listener::Sink(_) | Listener::Bridged) {
            assert_eq!(of(*index).items_out(), heard.len() as u64, "\n{stats}");
        }
    }
    for index in (0..plan.nodes.len()).filter(|&index| !came_too_late(index)) {
        let peak = of(index).peak();
        assert!(plan.capacity_of(index).is_none_or(|capacity| peak <= capacity), "\n{stats}");
    }
}

#[test]
fn on_one_thread_every_item_is_delivered_or_counted() {
    check_many(seeds::one_thread());
}

#[test]
fn on_several_threads_every_item_is_delivered_or_counted() {
    check_many(seeds::several_threads());
}
