//! What each node must emit, worked out one node at a time with plain lists.
//!
//! Where timing decides, as below a lossy cache, the model gives the least and the most. Elsewhere
//! the two are the same list.

use std::collections::BTreeMap;

use recipience::Overflow;

use crate::plan::{Label, Node, Plan, Style, arm_for};

#[derive(Clone, Default)]
pub struct Expected {
    at_least: Vec<Label>,
    at_most: Vec<Label>,
    /// Whether items with the same route come in their producer's order.
    keeps_order: bool,
    /// Whether all of the items come in one known order.
    in_one_line: bool,
    /// Whether an item may be missing although a later one of its route is there.
    may_have_gaps: bool,
    /// Whether any number of each route's first items may be missing.
    may_start_late: bool,
    pub must_fail: bool,
    /// The nodes whose error it may end with.
    pub may_fail_from: Vec<usize>,
    /// What its catch gets.
    pub caught: Option<Box<Expected>>,
}

/// By a late guest's first node: how many items each producer had made when it joined.
pub type Joinings = BTreeMap<usize, Vec<u32>>;

/// `taken` tells how many items a first node took in, which is all that counts after a drain.
pub fn expectations(
    plan: &Plan,
    joinings: &Joinings,
    taken: impl Fn(usize) -> u32,
) -> Vec<Expected> {
    let culprits: Vec<_> =
        (0..plan.nodes.len()).filter(|&index| plan.nodes[index].may_fail()).collect();
    let mut all: Vec<Expected> = Vec::new();
    for (index, node) in plan.nodes.iter().enumerate() {
        let joining = plan.guest_with(index).and_then(|guest| joinings.get(&guest.nodes.start));
        let from = |&input: &usize| match joining {
            Some(made) if plan.guest_with(input).is_none() => joined_late(all[input].clone(), made),
            _ if plan.nodes[input].routes => {
                routed(all[input].clone(), index, &plan.fed_by(input), &culprits)
            }
            _ => all[input].clone(),
        };
        let arrivals = match node.inputs.as_slice() {
            [] if plan.drain_after.is_some() => {
                Expected { must_fail: false, ..produced(index, node, taken(index)) }
            }
            [] => produced(index, node, node.producer.items),
            [only] => from(only),
            several => merged(&several.iter().map(from).collect::<Vec<_>>()),
        };
        all.push(converted(index, node, gathered(node, cached(index, node, arrivals))));
    }
    let culprits: Vec<_> = all.iter().flat_map(|expected| expected.may_fail_from.clone()).collect();
    for expected in &mut all {
        if plan.abort_after.is_some() || (plan.fail_fast && !culprits.is_empty()) {
            expected.at_least.clear();
        }
        if plan.fail_fast {
            expected.may_fail_from.clone_from(&culprits);
        }
    }
    all
}

fn produced(index: usize, node: &Node, count: u32) -> Expected {
    let items: Vec<_> = (0..count).map(|number| Label::new(index, number)).collect();
    let fails = node.producer.ends_in_error;
    Expected {
        at_least: items.clone(),
        at_most: items,
        keeps_order: true,
        in_one_line: true,
        may_have_gaps: false,
        may_start_late: false,
        must_fail: fails,
        may_fail_from: fails.then_some(index).into_iter().collect(),
        caught: None,
    }
}

fn routed(mut items: Expected, arm: usize, arms: &[usize], culprits: &[usize]) -> Expected {
    for list in [&mut items.at_least, &mut items.at_most] {
        list.retain(|&label| arm_for(label, arms) == Some(arm));
    }
    // An error that ends another arm ends this one too, and by a merge it may come from anywhere.
    if arms.len() > 1 && !culprits.is_empty() {
        items.at_least.clear();
        items.may_fail_from = culprits.to_vec();
    }
    items
}

fn joined_late(mut items: Expected, made: &[u32]) -> Expected {
    items.at_least.retain(|label| label.number >= made[label.producer()]);
    items.may_start_late = true;
    items.may_have_gaps |= !items.keeps_order;
    items
}

fn merged(inputs: &[Expected]) -> Expected {
    let mut merge = Expected { keeps_order: true, ..Expected::default() };
    merge.may_fail_from = inputs.iter().flat_map(|input| input.may_fail_from.clone()).collect();
    for input in inputs {
        // An error waits for every input that lies below its origin, and for no other.
        if merge.may_fail_from.iter().all(|origin| input.may_fail_from.contains(origin)) {
            merge.at_least.extend(&input.at_least);
        }
        merge.at_most.extend(&input.at_most);
        merge.keeps_order &= input.keeps_order;
        merge.may_have_gaps |= input.may_have_gaps;
        merge.may_start_late |= input.may_start_late;
        merge.must_fail |= input.must_fail;
    }
    merge
}

fn cached(index: usize, node: &Node, mut items: Expected) -> Expected {
    match node.bound {
        None | Some((_, Overflow::Wait)) => return items,
        Some((_, Overflow::Fail)) => items.may_fail_from.push(index),
        Some(_) => items.may_have_gaps = true,
    }
    items.at_least.clear();
    items
}

fn gathered(node: &Node, mut items: Expected) -> Expected {
    match node.style {
        Style::Debounced | Style::Impatient => keep_the_last(&mut items, |_| 0),
        Style::Switched => {
            keep_the_last(&mut items, |_| 0);
            // An error from above drops the last stream.
            items.at_least.retain(|_| items.may_fail_from.is_empty());
        }
        Style::DebouncedPerKey => keep_the_last(&mut items, Label::key),
        Style::Folded if items.must_fail => (items.at_least, items.at_most) = Default::default(),
        Style::Folded if !items.may_fail_from.is_empty() => items.at_least.clear(),
        _ => {}
    }
    if matches!(node.style, Style::PacedPerKey | Style::DebouncedPerKey | Style::BatchedPerKey) {
        (items.keeps_order, items.in_one_line) = (false, false);
    }
    items
}

/// Only the last item of each key is sure to come.
fn keep_the_last(items: &mut Expected, key: fn(Label) -> u32) {
    let is_last_known = items.in_one_line && items.at_least == items.at_most;
    let known = items.at_least.iter().filter(|_| is_last_known);
    let last: BTreeMap<_, _> = known.map(|&label| (key(label), label)).collect();
    items.at_least = last.into_values().collect();
    items.may_have_gaps = true;
}

fn converted(index: usize, node: &Node, mut items: Expected) -> Expected {
    let is_bad = |label: &Label| node.fails_on(label.number);
    items.keeps_order &= !node.unordered;
    items.caught = None;
    if node.catches {
        let mut caught = items.clone();
        caught.at_least.retain(is_bad);
        caught.at_most.retain(is_bad);
        items.caught = Some(Box::new(caught));
    } else if let Some(first_bad) = items.at_most.iter().position(is_bad) {
        items.may_fail_from.push(index);
        items.must_fail |= items.at_least.iter().any(is_bad);
        if items.in_one_line {
            items.at_least.retain(|label| Some(label.number) < node.fails_at);
            if !node.unordered && !items.may_have_gaps && !items.may_start_late {
                items.at_most.truncate(first_bad);
            }
        } else {
            items.at_least.clear();
        }
    }
    for list in [&mut items.at_least, &mut items.at_most] {
        list.retain(|label| !is_bad(label) && !node.skips(label.number));
        if node.style != Style::Plain {
            list.iter_mut().for_each(|label| *label = label.past(index));
        }
    }
    items.in_one_line &= !node.unordered;
    items
}

impl Expected {
    /// `is_whole` is false for a listener that left early.
    pub fn check(&self, heard: &[Label], is_whole: bool) {
        let (heard, at_least, at_most) =
            (by_route(heard), by_route(&self.at_least), by_route(&self.at_most));
        for (route, numbers) in &heard {
            let possible =
                at_most.get(route).unwrap_or_else(|| panic!("no item can come by {route:b}"));
            let mut numbers = numbers.clone();
            if !self.keeps_order {
                numbers.sort_unstable();
            }
            assert!(numbers.is_sorted_by(|a, b| a < b), "repeated or out of order: {numbers:?}");
            assert!(
                numbers.iter().all(|n| possible.binary_search(n).is_ok()),
                "not possible: {numbers:?}"
            );
            assert!(
                self.may_have_gaps
                    || !self.keeps_order
                    || self.since_the_start(possible, &numbers).starts_with(&numbers),
                "a gap: {numbers:?}"
            );
        }
        for (route, due) in at_least.iter().filter(|_| is_whole) {
            let missing =
                due.iter().find(|n| !heard.get(route).is_some_and(|numbers| numbers.contains(n)));
            assert_eq!(missing, None, "lost on the way {route:b}");
        }
    }

    /// Whether `heard` has all that a stream which ends well must have.
    pub fn is_complete(&self, heard: &[Label]) -> bool {
        let heard = by_route(heard);
        self.may_have_gaps
            || by_route(&self.at_most).iter().all(|(route, possible)| {
                let numbers = heard.get(route).map_or(&[][..], Vec::as_slice);
                numbers.len() == self.since_the_start(possible, numbers).len()
            })
    }

    fn since_the_start<'a>(&self, possible: &'a [u32], heard: &[u32]) -> &'a [u32] {
        let first = if self.may_start_late { heard.iter().min().unwrap_or(&u32::MAX) } else { &0 };
        &possible[possible.partition_point(|number| number < first)..]
    }
}

fn by_route(labels: &[Label]) -> BTreeMap<u16, Vec<u32>> {
    let mut routes = BTreeMap::<_, Vec<_>>::new();
    labels.iter().for_each(|label| routes.entry(label.route).or_default().push(label.number));
    routes
}
