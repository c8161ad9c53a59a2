//! Stats as a table.

use std::fmt;

use super::{NodeStats, Stats};
use crate::base::text::OneLine;

const HEADINGS: [&str; 12] = [
    "node", "state", "in", "out", "skipped", "dropped", "running", "cached", "peak", "caught",
    "busy", "meta",
];

const NUMBER_COLUMNS: std::ops::Range<usize> = 2..11;

/// Shown only by `{:#}`.
const ALTERNATE_COLUMNS: std::ops::Range<usize> = 9..11;

fn cells(node: &NodeStats) -> [String; 12] {
    let pairs = node.meta.iter().filter(|(key, _)| *key != "name");
    let pairs: Vec<_> = pairs.map(|(key, value)| format!("{key}={value:?}")).collect();
    [
        OneLine(node.meta.name()).to_string(),
        node.state.to_string(),
        node.items_in.to_string(),
        node.items_out.to_string(),
        node.skipped.to_string(),
        node.dropped.to_string(),
        node.running.to_string(),
        node.cached.to_string(),
        node.peak.to_string(),
        node.caught.to_string(),
        format!("{:.3}s", node.busy_time.as_secs_f64()),
        OneLine(&pairs.join(" ")).to_string(),
    ]
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![HEADINGS.map(String::from)];
        rows.extend(self.nodes.iter().map(cells));
        let widths: [usize; 12] = std::array::from_fn(|column| {
            rows.iter().map(|row| row[column].chars().count()).fold(0, usize::max)
        });
        let is_alternate = f.alternate();
        for (number, row) in rows.iter().enumerate() {
            let shown = row
                .iter()
                .enumerate()
                .filter(|(column, _)| is_alternate || !ALTERNATE_COLUMNS.contains(column));
            let padded = shown.map(|(column, cell)| {
                let padding = " ".repeat(widths[column] - cell.chars().count());
                if NUMBER_COLUMNS.contains(&column) {
                    padding + cell
                } else {
                    cell.clone() + &padding
                }
            });
            let separator = if number == 0 { "" } else { "\n" };
            write!(f, "{separator}{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        if is_alternate {
            self.warnings().iter().try_for_each(|warning| write!(f, "\nWarning: {warning}"))?;
            write!(f, "\n{}", self.diagnosis())?;
        }
        Ok(())
    }
}
