//! A flow as a set of parts with lasting, distinct labels, however many branches come and go.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::entry::Crowd;
use super::node::NodeStats;
use super::stats::Stats;
use super::totals::Totals;
use crate::base::text::OneLine;

/// One node, or a crowd.
pub(super) struct Unit {
    pub label: String,
    /// Indices into the stats' nodes.
    pub members: Vec<usize>,
    pub totals: Totals,
    /// With the index of the node that it hangs from.
    #[cfg_attr(not(feature = "view"), allow(dead_code))]
    pub crowd: Option<(Crowd, usize)>,
}

impl Unit {
    pub fn nodes<'a>(&'a self, stats: &'a Stats) -> impl Iterator<Item = &'a NodeStats> + Clone {
        self.members.iter().map(|&index| &stats.nodes[index])
    }
}

impl Stats {
    /// The flow's own nodes come first, each at its own index.
    pub(super) fn units(&self) -> Vec<Unit> {
        let own = self.nodes.iter().take_while(|node| node.crowd.is_none());
        let names = Vec::from_iter(own.map(|node| OneLine(node.meta.name()).to_string()));
        let mut labels = Labels::reserving(&names);
        let mut units = Vec::from_iter(names.iter().enumerate().map(|(index, name)| Unit {
            label: labels.next_for(name),
            members: vec![index],
            totals: Totals::of(&self.nodes[index]),
            crowd: None,
        }));

        let mut members = BTreeMap::<Crowd, Vec<usize>>::new();
        for (index, node) in self.nodes.iter().enumerate() {
            node.crowd.into_iter().for_each(|crowd| members.entry(crowd).or_default().push(index));
        }
        for (&crowd, &totals) in &self.crowds.0 {
            let Some(&Some(hub)) = self.node_of_entry.get(crowd.anchor) else { continue };
            let kind = if crowd.is_of_subscribers { "subscribers" } else { "forks" };
            let label = labels.next_for(&format!("{}/{kind}", units[hub].label));
            let members = members.remove(&crowd).unwrap_or_default();
            units.push(Unit { label, members, totals, crowd: Some((crowd, hub)) });
        }
        units
    }
}

/// Gives `name`, then `name#2` and so on, but none of those that is another node's name.
struct Labels<'a> {
    reserved: HashSet<&'a str>,
    last_numbers: HashMap<String, usize>,
}

impl<'a> Labels<'a> {
    fn reserving(names: &'a [String]) -> Self {
        Self { reserved: names.iter().map(String::as_str).collect(), last_numbers: HashMap::new() }
    }

    fn next_for(&mut self, name: &str) -> String {
        let number = self.last_numbers.entry(name.to_owned()).or_default();
        loop {
            *number += 1;
            let label = if *number == 1 { name.to_owned() } else { format!("{name}#{number}") };
            if *number == 1 || !self.reserved.contains(label.as_str()) {
                return label;
            }
        }
    }
}
