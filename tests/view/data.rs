//! What the page is given to draw.

use std::time::Duration;

use recipience::{Flow, Plumbing, Recipience, source};
use serde_json::{Value, json};

use crate::scenes::{Health, discard, named, of_3_nodes, of_200_nodes};

async fn data_of(flow: &Flow) -> Value {
    tokio::time::sleep(Duration::from_secs(1)).await;
    let page = flow.stats().html();
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|it| it[key].clone()).collect()
}

/// Neither a card nor an edge may touch a card.
#[track_caller]
fn assert_nothing_overlaps(data: &Value) {
    let places = |list| serde_json::from_value::<Vec<(u32, f64)>>(list).unwrap();
    let cards = places(column(&data["nodes"], "at"));
    let routes = data["edges"].as_array().unwrap().iter().flat_map(|it| places(it["via"].clone()));
    let near = |(rank, lane): (u32, f64), gap: f64| {
        cards.iter().filter(|card| card.0 == rank && (card.1 - lane).abs() < gap).count()
    };
    assert!(cards.iter().all(|&card| near(card, 0.99) == 1), "{data}");
    assert!({ routes }.all(|place| near(place, 0.5) == 0), "{data}");
}

#[tokio::test(start_paused = true)]
async fn it_names_the_node_that_stalls_or_has_failed() {
    let stalled = data_of(&of_3_nodes(Health::Stalled)).await;
    assert_eq!((&stalled["holder"], &stalled["failed"]), (&json!(2), &Value::Null));
    let failed = data_of(&of_3_nodes(Health::Failed)).await;
    assert_eq!(failed["failed"], 2);
    assert_eq!(failed["nodes"][2]["error"], "sink `store` failed: the disk is full");
}

#[tokio::test(start_paused = true)]
async fn each_edge_has_its_own_count() {
    let plumbing = Plumbing::new();
    let numbers =
        plumbing.source(source::iter(0..10).try_convert(|n| if n < 9 { Ok(n) } else { Err("9") }));
    numbers.catch().pipe(discard("rejects"));
    numbers.ack(|&n| n).pipe(discard("acks"));
    let mut route = numbers.route();
    let ((small, smalls), (large, larges)) = (route.arm("small"), route.arm("large"));
    route.by(move |n: u32, choice| choice.to(if n < 2 { small } else { large }, n));
    smalls.pipe(discard("smalls"));
    larges.merge(plumbing.source(source::iter(0..30))).pipe(discard("merged"));

    let edges = &data_of(&plumbing.start().unwrap()).await["edges"];
    assert_eq!(column(edges, "label"), json!(["catch", "ack", "small", "large", "u32"]));
    assert_eq!(column(edges, "count"), json!([1, 9, 2, 7, 30]));
}

#[tokio::test(start_paused = true)]
async fn subscribers_share_a_card_and_a_few_forks_have_their_own() {
    let plumbing = Plumbing::new();
    let (say, room) = plumbing.inlet(named("room"));
    let (room, flow) = (room.hub(), plumbing.start().unwrap());
    let _listeners = Vec::from_iter((0..500).map(|_| room.subscribe(Recipience::new())));
    room.fork(discard("archive"));
    say.pipe_all([1, 2]).unwrap();

    let data = data_of(&flow).await;
    assert_eq!(column(&data["nodes"], "label"), json!(["room", "archive", "room/subscribers"]));
    assert_eq!(column(&data["nodes"], "backlog"), json!([0, 0, 1000]));
    assert_eq!(data["nodes"][2]["crowd"]["size"], 500);

    (0..20).for_each(|_| room.fork(discard("more")));
    let labels = column(&data_of(&flow).await["nodes"], "label");
    assert_eq!(labels, json!(["room", "room/forks", "room/subscribers"]));
}

#[tokio::test(start_paused = true)]
async fn nothing_overlaps_among_200_nodes() {
    let data = data_of(&of_200_nodes(Health::Healthy)).await;
    assert_eq!(data["nodes"].as_array().unwrap().len(), 200);
    assert_nothing_overlaps(&data);
}

#[tokio::test(start_paused = true)]
async fn nothing_overlaps_in_random_graphs_with_loops_and_separate_parts() {
    for seed in 0..30 {
        let (mut random, plumbing) = (fastrand::Rng::with_seed(seed), Plumbing::new());
        let mut wires =
            Vec::from_iter((0..random.usize(1..4)).map(|_| plumbing.inlet(named("in")).1));
        for _ in 0..random.usize(..25) {
            let mut picked =
                Vec::from_iter((0..random.usize(1..3)).map(|_| random.usize(..wires.len())));
            picked.dedup();
            let inputs = picked.iter().map(|&it| wires[it].branch()).reduce(|a, b| a.merge(b));
            let (node, back) = named("step").looped();
            let wire = inputs.unwrap().pipe(node);
            match random.u8(..2) {
                0 => wire.branch().feed_back(&back),
                _ => wire.branch().pipe(named("again")).feed_back(&back),
            }
            wires.push(wire);
        }
        wires.into_iter().for_each(|wire| wire.pipe(discard("end")));
        assert_nothing_overlaps(&data_of(&plumbing.start().unwrap()).await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_chain_is_drawn_up_to_1000_nodes_and_only_listed_beyond() {
    for (length, is_drawn) in [(1, true), (1_000, true), (1_001, false)] {
        let plumbing = Plumbing::new();
        let first = plumbing.inlet(named("first")).1;
        let _outlet = (1..length).fold(first, |wire, _| wire.pipe(named("step"))).outlet();
        let data = data_of(&plumbing.start().unwrap()).await;
        assert_eq!(data["isDrawn"], is_drawn);
        assert_eq!(data["nodes"].as_array().unwrap().len(), length);
    }
}
