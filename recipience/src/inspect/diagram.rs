//! A flow as Mermaid or DOT. Names and types are escaped, so they stay text whatever they hold.

use super::entry::Side;
use super::{NodeStats, Stats};
use crate::base::text::{OneLine, without_module_paths};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Counts {
    Hidden,
    Shown,
}

impl Stats {
    /// As [`Flow::mermaid`](crate::Flow::mermaid), with each node's state and counts.
    pub fn mermaid(&self) -> String {
        self.draw_mermaid(Counts::Shown)
    }

    /// As [`Flow::dot`](crate::Flow::dot), with each node's state and counts.
    pub fn dot(&self) -> String {
        self.draw_dot(Counts::Shown)
    }

    pub(crate) fn draw_mermaid(&self, counts: Counts) -> String {
        let mut text = String::from("flowchart LR\n");
        for (id, node) in self.nodes.iter().enumerate() {
            text += &format!("    n{id}[\"{}\"]\n", label(node, counts, mermaid_text, "<br>"));
        }
        for Edge { from, to, label, line } in self.edges() {
            let arrow = match line {
                Line::Items | Line::Arm => "-->",
                Line::Catch => "-.->",
                Line::Ack => "-.-o",
                Line::Back => "==>",
            };
            text += &format!("    n{from} {arrow}|\"{}\"| n{to}\n", mermaid_text(&label));
        }
        text
    }

    pub(crate) fn draw_dot(&self, counts: Counts) -> String {
        let mut text = String::from("digraph flow {\n    rankdir=LR;\n    node [shape=box];\n");
        for (id, node) in self.nodes.iter().enumerate() {
            text += &format!("    n{id} [label=\"{}\"];\n", label(node, counts, dot_text, "\\n"));
        }
        for Edge { from, to, label, line } in self.edges() {
            let style = match line {
                Line::Items | Line::Arm => "",
                Line::Catch => ", style=dashed",
                Line::Ack => ", style=dotted, arrowhead=odot",
                Line::Back => ", style=bold, constraint=false",
            };
            text += &format!("    n{from} -> n{to} [label=\"{}\"{style}];\n", dot_text(&label));
        }
        text + "}\n"
    }

    /// Those into one node come together.
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.nodes.iter().enumerate().flat_map(move |(to, node)| {
            let back_edges = node.back_edges.iter().map(move |(from, side)| {
                let Edge { label, .. } = self.edge(*from, to, side.as_ref());
                Edge { from: *from, to, label: format!("back {label}"), line: Line::Back }
            });
            let inputs =
                node.inputs.iter().map(move |(from, side)| self.edge(*from, to, side.as_ref()));
            inputs.chain(back_edges)
        })
    }

    fn edge(&self, from: usize, to: usize, side: Option<&Side>) -> Edge {
        let (label, line) = match side {
            None => (without_module_paths(self.nodes[from].item_type).into_owned(), Line::Items),
            Some(Side::Arm(label)) => (OneLine(label).to_string(), Line::Arm),
            Some(Side::Catch) => ("catch".to_owned(), Line::Catch),
            Some(Side::Ack) => ("ack".to_owned(), Line::Ack),
        };
        Edge { from, to, label, line }
    }
}

pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub line: Line,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Line {
    Items,
    Arm,
    Catch,
    Ack,
    Back,
}

fn label(node: &NodeStats, counts: Counts, escape: fn(&str) -> String, line_break: &str) -> String {
    let mut lines = vec![escape(&OneLine(node.meta.name()).to_string())];
    if counts == Counts::Shown {
        lines.push(node.state.to_string());
        lines.push(format!("in {}, out {}", node.items_in, node.items_out));
        lines.push(format!("skipped {}, dropped {}", node.skipped, node.dropped));
        lines.extend((node.caught > 0).then(|| format!("caught {}", node.caught)));
        lines.push(format!("cached {}, peak {}", node.cached, node.peak));
    }
    lines.join(line_break)
}

/// Mermaid reads labels as Markdown and HTML, so all punctuation becomes an entity code, but for an
/// underscore or a space between words, which neither gives a meaning.
fn mermaid_text(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let is_word = |index: usize| chars.get(index).is_some_and(|c| c.is_alphanumeric());
    let escape = |(index, &c): (usize, &char)| {
        let joins_words =
            matches!(c, '_' | ' ') && is_word(index.wrapping_sub(1)) && is_word(index + 1);
        // Mermaid uses this ligature in its own placeholder for an entity code.
        let is_plain = c.is_alphanumeric() && c != '\u{fb02}';
        match c {
            _ if is_plain || joins_words => c.to_string(),
            // It looks for `$$`, `\n` and `fa:` after decoding, so a zero-width space breaks those up.
            '$' | '\\' | ':' => format!("#{};#8203;", u32::from(c)),
            _ => format!("#{};", u32::from(c)),
        }
    };
    let escaped: String = chars.iter().enumerate().map(escape).collect();
    // It takes any line with `direction LR` or the like for a statement, even within quotes.
    if escaped.is_empty() { "#32;".into() } else { escaped.replace("direction ", "direction#32;") }
}

fn dot_text(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
