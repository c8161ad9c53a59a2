//! What each node must emit, worked out one node at a time with plain lists.
//!
//! Where timing decides, as below a lossy cache, the model gives the least and the most. Elsewhere
//! the two are the same list.

use std::collections::BTreeMap;

use recipience::Overflow;

use crate::plan::{Label, Node, Plan, Style};

#[derive(Clone, Default)]
pub struct Expected {
    pub at_least: Vec<Label>,
    pub at_most: Vec<Label>,
    /// Whether items with the same route come in their producer's order.
    pub keeps_order: bool,
    /// Whether all of the items come in one known order.
    in_one_line: bool,
    /// Whether an item may be missing although a later one of its route is there.
    pub may_have_gaps: bool,
    pub must_fail: bool,
    /// The nodes whose error it may end with.
    pub may_fail_from: Vec<usize>,
}

pub fn expectations(plan: &Plan) -> Vec<Expected> {
    let mut all: Vec<Expected> = Vec::new();
    for (index, node) in plan.nodes.iter().enumerate() {
        let arrivals = match node.inputs.as_slice() {
            [] => produced(index, node),
            [only] => all[*only].clone(),
            several => merged(&several.iter().map(|&input| &all[input]).collect::<Vec<_>>()),
        };
        all.push(converted(index, node, cached(index, node, arrivals)));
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

fn produced(index: usize, node: &Node) -> Expected {
    let items: Vec<_> = (0..node.producer.items).map(|number| Label::new(index, number)).collect();
    let fails = node.producer.ends_in_error;
    Expected {
        at_least: items.clone(),
        at_most: items,
        keeps_order: true,
        in_one_line: true,
        may_have_gaps: false,
        must_fail: fails,
        may_fail_from: fails.then_some(index).into_iter().collect(),
    }
}

fn merged(inputs: &[&Expected]) -> Expected {
    let mut merge = Expected { keeps_order: true, ..Expected::default() };
    let fallible_inputs = inputs.iter().filter(|input| !input.may_fail_from.is_empty()).count();
    for input in inputs {
        let others_may_fail = fallible_inputs > usize::from(!input.may_fail_from.is_empty());
        if !others_may_fail {
            merge.at_least.extend(&input.at_least);
        }
        merge.at_most.extend(&input.at_most);
        merge.keeps_order &= input.keeps_order;
        merge.may_have_gaps |= input.may_have_gaps;
        merge.must_fail |= input.must_fail;
        merge.may_fail_from.extend(&input.may_fail_from);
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

fn converted(index: usize, node: &Node, mut items: Expected) -> Expected {
    let is_bad = |label: &Label| Some(label.number) == node.fails_at;
    if let Some(first_bad) = items.at_most.iter().position(is_bad) {
        items.may_fail_from.push(index);
        items.must_fail |= items.at_least.iter().any(is_bad);
        if items.in_one_line {
            items.at_least.retain(|label| Some(label.number) < node.fails_at);
            if !node.unordered && !items.may_have_gaps {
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
    items.keeps_order &= !node.unordered;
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
                self.may_have_gaps || !self.keeps_order || possible.starts_with(&numbers),
                "a gap: {numbers:?}"
            );
        }
        for (route, due) in at_least.iter().filter(|_| is_whole) {
            let missing =
                due.iter().find(|n| !heard.get(route).is_some_and(|numbers| numbers.contains(n)));
            assert_eq!(missing, None, "lost on the way {route:b}");
        }
    }
}

fn by_route(labels: &[Label]) -> BTreeMap<u16, Vec<u32>> {
    let mut routes = BTreeMap::<_, Vec<_>>::new();
    labels.iter().for_each(|label| routes.entry(label.route).or_default().push(label.number));
    routes
}
