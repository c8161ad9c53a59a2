//! The topology as a tree of text, for the item form's docs.

use super::graph::{Graph, type_text};

pub fn draw(graph: &Graph<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    let mut drawn = vec![false; graph.nodes.len()];
    let heads = (0..graph.nodes.len()).filter(|&index| graph.nodes[index].inputs.is_empty());
    // Each with the text before its name, and the text before its branches.
    let mut pending: Vec<_> =
        heads.rev().map(|head| (head, String::new(), String::new())).collect();
    while let Some((index, lead, indent)) = pending.pop() {
        let node = &graph.nodes[index];
        if std::mem::replace(&mut drawn[index], true) {
            lines.push(format!("{lead}{} (as above)", node.name));
            continue;
        }
        lines.push(format!("{lead}{}: {}", node.name, node.ty.map(type_text).unwrap_or_default()));
        for (from_last, edge) in node.outputs.iter().rev().enumerate() {
            let (joint, rail) =
                if from_last == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            pending.push((edge.to.node, format!("{indent}{joint}"), format!("{indent}{rail}")));
        }
    }
    lines
}
