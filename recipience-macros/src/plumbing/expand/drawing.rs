//! The topology as a tree of text, for the item form's docs.

use crate::plumbing::graph::Graph;
use crate::plumbing::node::{Kind, Node, Port};
use crate::tokens::type_text;

pub fn draw(graph: &Graph<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    let mut drawn = vec![false; graph.nodes.len()];
    let heads = (0..graph.nodes.len()).filter(|&index| graph.nodes[index].inputs.is_empty());
    // Each with the text before its name, and the text before its branches.
    let mut pending: Vec<_> =
        heads.rev().map(|head| (head, String::new(), String::new())).collect();
    while let Some((index, lead, indent)) = pending.pop() {
        let node = &graph.nodes[index];
        if let Kind::FeedBack(back) = node.kind {
            lines.push(format!("{lead}↺ feed_back {}", back.to));
            continue;
        }
        if std::mem::replace(&mut drawn[index], true) {
            lines.push(format!("{lead}{} (as above)", node.name));
            continue;
        }
        lines.push(format!("{lead}{}", caption(node)));
        for (from_last, edge) in node.outputs.iter().rev().enumerate() {
            let (joint, rail) = if from_last == 0 { ('└', "   ") } else { ('├', "│  ") };
            let line = match edge.port {
                Port::Items => "─ ".to_owned(),
                Port::Errors => "╌ catch ".to_owned(),
                Port::Arm => format!("─ {} => ", graph.label_of(edge).unwrap_or_default()),
                Port::Tokens(_) => "═ ack ".to_owned(),
            };
            let lead = format!("{indent}{joint}{line}");
            pending.push((edge.to.node, lead, format!("{indent}{rail}")));
        }
    }
    lines
}

fn caption(node: &Node<'_>) -> String {
    let step = match node.kind {
        Kind::Via => "via ",
        Kind::Hub => "hub ",
        Kind::Plain | Kind::Route(_) | Kind::Join | Kind::FeedBack(_) => "",
    };
    let ty = node.known_type().map(|ty| format!(": {}", type_text(ty)));
    format!("{step}{}{}", node.name, ty.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::{Graph, draw};
    use crate::mistakes::Mistakes;
    use crate::plumbing::parse;

    fn drawing(wiring: &str) -> Vec<String> {
        let mut mistakes = Mistakes::default();
        let plumbing = parse::plumbing(wiring.parse().unwrap(), &mut mistakes);
        let lines = draw(&Graph::build(&plumbing, &mut mistakes));
        assert!(mistakes.is_empty());
        lines
    }

    #[test]
    fn a_route_a_catch_a_sub_graph_and_a_hub_each_look_different() {
        let wiring = "a: A => catch(log = f()) => route(0 => b(0), n if n > 9 => b(n), _ => c(1));
                      b => via(v = g) => hub(h)";
        let expected = [
            "a: A",
            "├╌ catch log",
            "└─ route",
            "   ├─ 0, n if n > 9 => b",
            "   │  └─ via v",
            "   │     └─ hub h",
            "   └─ _ => c",
        ];
        assert_eq!(drawing(wiring), expected);
    }

    #[test]
    fn an_ack_and_a_feed_back_each_look_different() {
        let wiring = "a => fork(feed_back(a))
                        => route(0 => b(0) => ack(n => done(*n)), n => feed_back(a(n - 1)))";
        let expected = [
            "a",
            "├─ ↺ feed_back a",
            "└─ route",
            "   ├─ 0 => b",
            "   │  └═ ack done",
            "   └─ n => ↺ feed_back a",
        ];
        assert_eq!(drawing(wiring), expected);
    }
}
