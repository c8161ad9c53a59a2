//! What `plumbing!` wires.

use recipience::{Recipience, plumbing, recipience, sink};

use crate::support::*;

/// Appends its letter, so that an item spells the way that it came.
fn letters<const N: usize>(names: [char; N]) -> [Recipience<String>; N] {
    names.map(|letter| Recipience::new().convert(move |way| format!("{way}{letter}")))
}

async fn ways(outlet: recipience::Outlet<String>) -> Vec<String> {
    let mut ways = items(outlet).await;
    ways.sort();
    ways
}

#[recipience(meta(name = "sensor"))]
#[derive(Clone, Debug, PartialEq)]
struct Reading(u32);

#[recipience(convert = |reading: Reading| Self(reading.0 * 2))]
#[derive(Clone, Debug, PartialEq)]
struct Doubled(u32);

#[recipience(convert = |doubled: Doubled| Self(doubled.0.to_string()))]
#[derive(Debug, PartialEq)]
struct Shown(String);

#[tokio::test(start_paused = true)]
async fn fork_stays_and_pipe_moves_on_at_every_depth() {
    let [a, b, c, d, e, f, g] = letters(['a', 'b', 'c', 'd', 'e', 'f', 'g']);
    let net = plumbing!(< a => fork(b => fork(c) => pipe(d), e,) => pipe(f) => pipe(g) >);
    net.a.callback()(String::new());
    let found = [ways(net.c).await, ways(net.d).await, ways(net.e).await, ways(net.g).await];
    assert_eq!(found, [["abc"], ["abd"], ["ae"], ["afg"]]);
}

#[tokio::test(start_paused = true)]
async fn a_name_used_again_is_the_same_node_in_any_order_of_statements() {
    let [a, b, c, d, e] = letters(['a', 'b', 'c', 'd', 'e']);
    let net = plumbing! {
        merge(b, c) => fork(d, e);
        a => fork(b, c);
        a => pipe(d);
    };
    net.a.callback()(String::new());
    assert_eq!(ways(net.d).await, ["abd", "acd", "ad"]);
    assert_eq!(ways(net.e).await, ["abe", "ace"]);
}

#[tokio::test(start_paused = true)]
async fn the_words_of_the_grammar_are_free_as_names() {
    let [merge, pipe, start, fork] = letters(['m', 'p', 's', 'f']);
    let net =
        plumbing!(merge => pipe(pipe); start => pipe(fork); pipe => pipe(start); start = true);
    net.merge.callback()(String::new());
    assert_eq!(ways(net.fork).await, ["mpsf"]);
}

#[tokio::test(start_paused = true)]
async fn a_name_comes_from_meta_then_the_plumbing_then_the_type() {
    let r#loop = sink::each(drop);
    let net = plumbing!(a: Reading => pipe(b: Doubled) => pipe(r#loop));
    assert_eq!(
        [net.a.meta(), net.b.meta(), net.r#loop.meta()].map(|meta| meta.name()),
        ["sensor", "b", "loop"]
    );
    assert_eq!(
        Recipience::<Vec<(Shown, &str)>>::new().split().0.meta().name(),
        "Vec<(Shown, &str)>"
    );
}

plumbing! {
    /// Readings, as they are and as doubled text.
    #[derive(Debug)]
    struct Telemetry {
        a: Reading => fork(raw: Reading) => pipe(b: Doubled) => pipe(c: Shown);
        fail_fast = true
    }
}

#[tokio::test(start_paused = true)]
async fn the_item_form_names_the_struct_and_makes_fresh_nodes_each_time() {
    for n in [1, 2] {
        let Telemetry { a, raw, b, c, flow } = Telemetry::new();
        let late = b.hub().fork(Recipience::new());
        a.callback()(Reading(n));
        flow.await.unwrap();
        assert_eq!((items(raw).await, items(late).await), (vec![Reading(n)], vec![Doubled(2 * n)]));
        assert_eq!(items(c).await, [Shown((2 * n).to_string())]);
    }
}

#[tokio::test(start_paused = true)]
async fn item_types_are_inferred_upstream_as_well_as_downstream() {
    let (a, b, c) = (Recipience::new(), Recipience::new(), Recipience::new());
    let typed = sink::each(|_: u8| {});
    let net = plumbing!(a => pipe(b) => fork(typed, c));
    assert_eq!(net.flow.mermaid().matches("u8").count(), 3);
}
