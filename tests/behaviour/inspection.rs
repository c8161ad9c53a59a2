//! Stats and diagrams.

use std::io::Write;
use std::process::{Command, Stdio};

use recipience::{Flow, NodeState, Overflow, Plumbing, Recipience, plumbing, sink, source};

use crate::support::*;

const AWKWARD: &str = "a \"b\" [c]|{d}\n<i>&amp; `e` \\N #x; $$y$$ fa:fa \\";

fn states(flow: &Flow) -> Vec<NodeState> {
    flow.stats().nodes().iter().map(|node| node.state()).collect()
}

fn awkward_flow() -> Flow {
    let (a, quiet_end) = (Recipience::<Vec<u8>>::new().meta("name", AWKWARD), sink::each(drop));
    plumbing!(a => pipe(quiet_end); start = false).flow
}

#[tokio::test(start_paused = true)]
async fn the_table_shows_where_a_flow_is_stuck() {
    let a = source::iter(0..1_000).meta("disk", "a\nb");
    let odd = plain().filter_map(|n| (n % 2 == 1).then_some(n)).capacity(2);
    let (stuck, latest) =
        (stuck_sink().capacity(3), plain().capacity(2).overflow(Overflow::DropOldest));
    let mut net = plumbing!(a => pipe(odd) => fork(stuck, latest));
    settle().await;
    next(&mut net.latest).await;
    let expected = r#"
node    state    in  out  skipped  dropped  running  cached  peak  meta
a       blocked   8    8        0        0        0       0     0  disk="a\nb"
odd     idle      8    4        4        0        0       0     2
stuck   busy      4    0        0        0        1       3     3
latest  unread    4    1        0        2        0       1     2"#;
    assert_eq!(net.flow.stats().to_string(), expected.trim_start());
}

#[tokio::test(start_paused = true)]
async fn states_tell_the_node_at_fault_from_those_that_it_ended() {
    use NodeState::*;
    let (a, bad, below, left, unread) = (plain(), failing_at(1), plain(), sleeping(), plain());
    let net = plumbing!(a => fork(bad => pipe(below), left, unread); start = false);
    assert_eq!(states(&net.flow), [Held; 5]);
    net.flow.start();
    drop(net.left);
    net.a.pipe(1).unwrap();
    settle().await;
    assert_eq!(states(&net.flow), [Idle, Failed, Interrupted, Closed, Unread]);
    assert_eq!(net.flow.stats().node("below").unwrap().error().unwrap().node(), Some("bad"));
    net.flow.abort();
    settle().await;
    assert_eq!(states(&net.flow), [Aborted, Failed, Interrupted, Closed, Aborted]);
}

#[tokio::test(start_paused = true)]
async fn a_handle_gives_stats_while_another_task_awaits_the_flow_and_afterwards() {
    let (a, store) = (plain(), sink::each(drop));
    let net = plumbing!(a => pipe(store));
    let handle = net.flow.handle();
    let awaiting = tokio::spawn(net.flow);
    (0..3_000).for_each(net.a.callback());
    assert_eq!(handle.stats().node("a").unwrap().cached(), 3_000);
    awaiting.await.unwrap().unwrap();
    let stats = handle.clone().stats();
    let a = stats.node("a").unwrap();
    assert_eq!(
        (a.state(), a.items_out(), a.cached(), a.peak()),
        (NodeState::Done, 3_000, 0, 3_000)
    );
}

#[tokio::test(start_paused = true)]
async fn diagrams_name_the_nodes_and_the_item_types_and_may_add_counts() {
    let (a, b, c) =
        (source::iter([1u8]), Recipience::new().convert(|n: u8| vec![n]), sink::each(drop));
    let d = sink::each(drop);
    let mut flow = plumbing!(a => fork(c) => pipe(b) => pipe(d)).flow;
    (&mut flow).await.unwrap();
    let mermaid = r#"flowchart LR
    n0["a"]
    n1["c"]
    n2["b"]
    n3["d"]
    n0 -->|"u8"| n1
    n0 -->|"u8"| n2
    n2 -->|"Vec#60;u8#62;"| n3
"#;
    assert_eq!(flow.mermaid(), mermaid);
    assert!(flow.dot().contains("n2 -> n3 [label=\"Vec<u8>\"];"));
    assert!(flow.stats().mermaid().contains("n2[\"b<br>done<br>in 1, out 1<br>"));
    assert!(flow.stats().dot().contains(r#"n2 [label="b\ndone\nin 1, out 1\n"#));
}

#[test]
fn a_name_stays_text_in_mermaid() {
    let diagram = awkward_flow().mermaid();
    let lines: Vec<_> = diagram.lines().collect();
    assert_eq!(lines[2..], ["    n1[\"quiet_end\"]", "    n0 -->|\"Vec#60;u8#62;\"| n1"]);
    let label = lines[1].strip_prefix("    n0[\"").unwrap().strip_suffix("\"]").unwrap();
    assert!(label.chars().all(|c| c.is_alphanumeric() || "#; ".contains(c)), "{label}");
    let mut pieces = label.split('#');
    let mut decoded = pieces.next().unwrap().to_owned();
    for (code, text) in pieces.map(|piece| piece.split_once(';').unwrap()) {
        decoded += &format!("{}{text}", char::from_u32(code.parse().unwrap()).unwrap());
    }
    let maths_breaks_and_icons = ["$$", "\\n", "fa:fa"];
    assert!(!maths_breaks_and_icons.iter().any(|markup| decoded.contains(markup)));
    assert_eq!(decoded.replace('\u{200b}', ""), AWKWARD.replace('\n', "\\n"));
}

#[test]
fn a_name_or_a_label_is_never_mermaids_direction_statement() {
    let a = plain().meta("name", "redirection TB");
    let b = sink::each(drop).meta("name", "direction LR");
    let named = plumbing!(a => pipe(b); start = false).flow.mermaid();
    assert!(named.contains("[\"direction#32;LR\"]"), "{named}");
    for diagram in [named, routed_and_caught("direction RL").mermaid()] {
        assert!(diagram.contains("direction") && !diagram.contains("direction "), "{diagram}");
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn a_name_stays_text_in_graphviz() {
    let mut dot = Command::new("dot")
        .arg("-Tsvg")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    dot.stdin.take().unwrap().write_all(awkward_flow().stats().dot().as_bytes()).unwrap();
    let output = dot.wait_with_output().unwrap();
    assert!(output.status.success());
    let svg = String::from_utf8(output.stdout).unwrap();
    let drawn = r">a &quot;b&quot; [c]|{d}\n&lt;i&gt;&amp;amp; `e` \N #x; $$y$$ fa:fa \</text>";
    assert!(svg.contains(drawn) && svg.contains(">Vec&lt;u8&gt;</text>"), "{svg}");
    assert_eq!(svg.matches("class=\"node\"").count(), 2);
}

fn routed_and_caught(label: &'static str) -> Flow {
    let plumbing = Plumbing::new();
    let wire = plumbing.source(source::iter([1u32]).meta("name", "a"));
    wire.catch().pipe(sink::each(drop).meta("name", "errors"));
    let mut route = wire.route();
    let (arm, wire) = route.arm::<u8>(label);
    route.by(move |_, choice| choice.to(arm, 0));
    wire.pipe(sink::each(drop).meta("name", "b"));
    plumbing.hold().unwrap()
}

#[test]
fn diagrams_label_an_arm_and_draw_a_catch_differently() {
    let flow = routed_and_caught("small");
    let (mermaid, dot) = (flow.mermaid(), flow.dot());
    let edge = |text: &str, to| text.lines().rfind(|line| line.contains(to)).unwrap().to_owned();
    assert!(edge(&mermaid, "| n1").contains("n0 -.->"), "{mermaid}");
    assert!(edge(&mermaid, "| n2").contains("n0 -->|\"small"), "{mermaid}");
    assert!(edge(&dot, "-> n1").contains("style=dashed"), "{dot}");
    assert!(edge(&dot, "-> n2").contains("small") && dot.matches("dashed").count() == 1, "{dot}");
}

#[test]
fn an_arms_label_stays_text_as_a_name_does() {
    let (routed, named) = (routed_and_caught(AWKWARD), awkward_flow());
    for (draw, opening) in
        [(Flow::mermaid as fn(&Flow) -> String, "n0[\""), (Flow::dot, "n0 [label=\"")]
    {
        let drawn = draw(&named);
        let name = drawn.split_once(opening).unwrap().1.lines().next().unwrap();
        let name = name.rsplit_once('"').unwrap().0;
        assert!(draw(&routed).contains(name), "{}", draw(&routed));
    }
}
