//! Stats in the text format of Prometheus.

use std::fmt::{self, Display};

use super::node::{NodeState, NodeStats};
use super::stats::Stats;
use super::totals::Totals;

/// A name, its help, and how it is read.
type Metric<From, Value> = (&'static str, &'static str, fn(&From) -> Value);

const COUNTS: [Metric<Totals, u64>; 5] = [
    ("items_in_total", "Items that arrived, or were read from a source.", |it| it.items_in),
    ("items_out_total", "Items handed to branches, a listener or a sink.", |it| it.items_out),
    ("items_skipped_total", "Items that were filtered out.", |it| it.skipped),
    ("items_dropped_total", "Items discarded by a policy or an ending.", |it| it.dropped),
    ("errors_caught_total", "Errors that went down a catch branch.", |it| it.caught),
];

const TIMES: [Metric<Totals, f64>; 2] = [
    ("busy_seconds_total", "Time spent at work.", |it| it.busy.as_secs_f64()),
    ("blocked_seconds_total", "Time spent waiting for room below.", |it| it.blocked.as_secs_f64()),
];

const LEVELS: [Metric<NodeStats, usize>; 2] = [
    ("backlog_items", "Items that wait in the node.", |it| it.cached),
    ("running_items", "Items that the node has begun on.", |it| it.running),
];

const STATES: [NodeState; 10] = {
    use NodeState::*;
    [Held, Idle, Busy, Blocked, Unread, Done, Closed, Failed, Interrupted, Aborted]
};

impl Stats {
    /// The counts in the text format of Prometheus, to be served as `text/plain; version=0.0.4`. The
    /// manual's page on inspection lists the metrics.
    ///
    /// The label `node` is a node's name, with `#2` and so on if an earlier node has it too. All
    /// subscribers of a hub `room`, past and present, are added up as `room/subscribers`, and its other
    /// late forks as `room/forks`. So no counter falls, and the number of series is bounded.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let mut flow = plumbing!(rows = source::iter(0..9) => pipe(store = sink::each(drop))).flow;
    /// (&mut flow).await?;
    /// assert!(flow.stats().prometheus().contains("recipience_items_in_total{node=\"store\"} 9\n"));
    /// # Ok(()) }
    /// ```
    pub fn prometheus(&self) -> String {
        Exposition(self).to_string()
    }
}

struct Exposition<'a>(&'a Stats);

impl Display for Exposition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stats, mut units) = (self.0, self.0.units());
        for unit in &mut units {
            unit.label = unit.label.replace('\\', "\\\\").replace('"', "\\\"");
        }
        let mut family = |name, kind, help, value: &dyn Fn(usize) -> String| {
            heading(f, name, kind, help)?;
            units.iter().enumerate().try_for_each(|(index, unit)| {
                writeln!(f, "recipience_{name}{{node=\"{}\"}} {}", unit.label, value(index))
            })
        };
        for (name, help, read) in COUNTS {
            family(name, "counter", help, &|index| read(&units[index].totals).to_string())?;
        }
        for (name, help, read) in TIMES {
            family(name, "counter", help, &|index| read(&units[index].totals).to_string())?;
        }
        for (name, help, read) in LEVELS {
            let sum = |index: usize| units[index].nodes(stats).map(read).sum::<usize>().to_string();
            family(name, "gauge", help, &sum)?;
        }

        heading(f, "node_state", "gauge", "1 for a node's state, or how many branches are in it.")?;
        for unit in &units {
            for state in STATES {
                let (node, count) = (&unit.label, unit.nodes(stats).filter(|it| it.state == state));
                let labels = format!("node=\"{node}\",state=\"{state}\"");
                writeln!(f, "recipience_node_state{{{labels}}} {}", count.count())?;
            }
        }
        let Some(age) = stats.age_of_the_oldest else { return Ok(()) };
        let help = "Age of the oldest item that an ack, a receipt or a budget waits for.";
        heading(f, "oldest_item_age_seconds", "gauge", help)?;
        writeln!(f, "recipience_oldest_item_age_seconds {}", age.as_secs_f64())
    }
}

fn heading(f: &mut fmt::Formatter<'_>, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(f, "# HELP recipience_{name} {help}\n# TYPE recipience_{name} {kind}")
}
