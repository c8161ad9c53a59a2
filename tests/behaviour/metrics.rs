//! `Stats::prometheus`.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use recipience::{Flow, Plumbing, Recipience, sink, source};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

const ODD_NAME: &str = "a\"} 1\n# b\\ é";

/// Each series, without the prefix of its name, and its value. None may come twice.
fn series(flow: &Flow) -> BTreeMap<String, f64> {
    let (text, mut series) = (flow.stats().prometheus(), BTreeMap::new());
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let (name, value) = line.strip_prefix("recipience_").unwrap().rsplit_once(' ').unwrap();
        assert!(series.insert(name.to_owned(), value.parse().unwrap()).is_none(), "{text}");
    }
    series
}

fn value(flow: &Flow, metric: &str, node: &str) -> f64 {
    series(flow)[&format!("{metric}{{node=\"{node}\"}}")]
}

#[tokio::test(start_paused = true)]
async fn it_has_the_counts_states_and_times_of_a_stalled_flow() {
    let ((), flow) = below(source::iter(0..99).filter(|&n| n != 1), |wire| {
        wire.pipe(stuck_sink().capacity(3).name("store"));
    });
    sleep(10).await;
    let counts = ["items_in_total", "items_out_total", "items_skipped_total"];
    assert_eq!(counts.map(|metric| value(&flow, metric, "head")), [5.0, 4.0, 1.0]);
    assert_eq!(["backlog_items", "running_items"].map(|it| value(&flow, it, "store")), [3.0, 1.0]);
    assert_eq!(value(&flow, "busy_seconds_total", "store").round(), 10.0);
    assert_eq!(value(&flow, "blocked_seconds_total", "head").round(), 10.0);
    let series = series(&flow);
    assert_eq!(series["node_state{node=\"head\",state=\"blocked\"}"], 1.0);
    assert_eq!(series["node_state{node=\"head\",state=\"busy\"}"], 0.0);
    assert!(!series.contains_key("oldest_item_age_seconds"));

    flow.abort();
    sleep(10).await;
    assert_eq!(value(&flow, "blocked_seconds_total", "head").round(), 10.0);
    assert_eq!(value(&flow, "items_dropped_total", "store"), 4.0);
}

#[tokio::test(start_paused = true)]
async fn blocked_time_adds_up_and_rests_while_a_node_is_idle() {
    let (inlet, (), flow) =
        below_inlet(|wire| wire.pipe(sink::each_async(|_| sleep(5)).capacity(1)));
    for expected in [10.0, 20.0] {
        inlet.pipe_all(0..4).unwrap();
        sleep(100).await;
        assert_eq!(value(&flow, "blocked_seconds_total", "head").round(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn the_age_is_that_of_the_oldest_item_that_is_not_handled() {
    let (inlet, (), flow) = below_inlet(|wire| {
        wire.ack(|_| ()).pipe(sink::each(drop));
        wire.pipe(sink::each_async(|_| sleep(10)));
    });
    let age = || series(&flow)["oldest_item_age_seconds"].round();
    sleep(60).await;
    assert_eq!(age(), 0.0);
    inlet.pipe(0).unwrap();
    sleep(4).await;
    inlet.pipe(1).unwrap();
    for expected in [8.0, 8.0, 12.0] {
        sleep(4).await;
        assert_eq!(age(), expected);
    }
    sleep(5).await;
    assert_eq!(age(), 0.0);
}

#[tokio::test(start_paused = true)]
async fn after_thousands_of_arrivals_an_age_is_at_most_an_eighth_too_high() {
    let (inlet, mut outlet, flow) = below_inlet(|wire| {
        wire.ack(|_| ()).pipe(sink::each(drop));
        wire.pipe(plain()).outlet()
    });
    for n in 0..3_000 {
        inlet.pipe(n).unwrap();
        sleep(1).await;
    }
    for n in 0..3_000 {
        assert_eq!(next(&mut outlet).await, n);
        if n % 100 == 0 {
            let (age, real) = (series(&flow)["oldest_item_age_seconds"], f64::from(3_000 - n));
            assert!((real..=real * 1.125 + 1.0).contains(&age), "{age} for {real}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_counter_falls_and_no_series_is_added_while_subscribers_come_and_go() {
    let (inlet, room, flow) = below_inlet(|wire| wire.hub());
    let inner = room.fork_with(|wire| wire.pipe(named("inner")).hub()).unwrap();
    let mut before = BTreeMap::<String, f64>::new();
    for n in 0..200 {
        let client = || plain().meta("name", format!("client {n}"));
        let (mut reader, idler) = (room.subscribe(client()), inner.subscribe(client()));
        inlet.pipe(n).unwrap();
        assert_eq!(next(&mut reader).await, n);
        settle().await;
        drop((reader, idler));
        settle().await;

        let now = series(&flow);
        assert!(n == 0 || now.keys().eq(before.keys()));
        let mut counters = before.iter().filter(|(name, _)| name.contains("_total{"));
        assert_eq!(counters.find(|&(name, &value)| now[name] < value), None);
        before = now;
    }
    let counts = ["items_in_total", "items_out_total", "items_dropped_total"];
    assert_eq!(counts.map(|it| value(&flow, it, "head/subscribers")), [400.0, 200.0, 200.0]);
    assert_eq!(value(&flow, "items_in_total", "head/forks"), 200.0);
}

#[tokio::test(start_paused = true)]
async fn nodes_with_one_name_or_none_get_distinct_labels() {
    let (_inlet, hub, flow) = below_inlet(|wire| {
        let names = ["a", "a", "a#2", "head/subscribers", ODD_NAME];
        let nodes = names.map(named).into_iter().chain([plain(), plain()]);
        let hub = wire.branch().hub();
        nodes.fold(wire, |wire, node| wire.pipe(node)).pipe(sink::each(drop));
        hub
    });
    let _listener = hub.subscribe(plain());
    let odd = r#"a\"} 1\\n# b\\ é"#;
    for label in ["a", "a#2", "a#3", "head/subscribers#2", odd, "u32", "u32#2", "u32#3"] {
        assert_eq!(value(&flow, "items_in_total", label), 0.0);
    }
}

/// It has every metric, a crowd, and names that are odd, empty and alike.
async fn flow_to_scrape() -> (Flow, impl Sized) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(named(ODD_NAME));
    wire.ack(|_| ()).pipe(sink::each(drop));
    let hub = wire.pipe(named("")).pipe(plain()).pipe(plain()).hub();
    let (flow, listener) = (plumbing.start().unwrap(), hub.subscribe(Recipience::new()));
    inlet.pipe_all(0..7).unwrap();
    inlet.receipt().await.unwrap();
    (flow, (inlet, hub, listener))
}

#[tokio::test]
#[ignore = "needs Prometheus"]
async fn real_prometheus_finds_no_fault_with_promtool() {
    let (flow, _ends) = flow_to_scrape().await;
    let mut promtool = Command::new("promtool");
    let mut promtool = promtool.args(["check", "metrics"]).stdin(Stdio::piped()).spawn().unwrap();
    promtool.stdin.take().unwrap().write_all(flow.stats().prometheus().as_bytes()).unwrap();
    assert!(promtool.wait().unwrap().success());
}

#[tokio::test]
#[ignore = "needs Prometheus"]
async fn real_prometheus_scrapes_every_series() {
    let (flow, _ends) = flow_to_scrape().await;
    let (target, handle) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), flow.handle());
    let folder = tempfile::tempdir().unwrap();
    let job =
        format!("job_name: flow, static_configs: [targets: ['{}']]", target.local_addr().unwrap());
    let config = format!("global: {{scrape_interval: 500ms}}\nscrape_configs: [{{{job}}}]");
    std::fs::write(folder.path().join("config.yml"), config).unwrap();
    tokio::spawn(async move {
        while let Ok((stream, _)) = target.accept().await {
            let mut request = BufReader::new(stream).lines();
            while request.next_line().await.is_ok_and(|it| it.is_some_and(|it| !it.is_empty())) {}
            let head = "HTTP/1.0 200 OK\r\nContent-Type: text/plain; version=0.0.4\r\n\r\n";
            let answer = head.to_owned() + &handle.stats().prometheus();
            _ = request.get_mut().write_all(answer.as_bytes()).await;
        }
    });

    let mut prometheus = tokio::process::Command::new("prometheus")
        .args(["--config.file=config.yml", "--storage.tsdb.path=data"])
        .arg("--web.listen-address=127.0.0.1:0")
        .current_dir(&folder)
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let mut log = BufReader::new(prometheus.stderr.take().unwrap()).lines();
    let address = loop {
        let line = log.next_line().await.unwrap().expect("it should say where it listens");
        if let Some((_, address)) = line.split_once("msg=\"Listening on\" address=") {
            break address.to_owned();
        }
    };
    let query = async |query: &str| {
        let (mut stream, mut answer) = (TcpStream::connect(&address).await.unwrap(), String::new());
        let request = format!("GET /api/v1/query?query={query} HTTP/1.0\r\n\r\n");
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        answer
    };
    let scraped = async {
        while !query("up==1").await.contains("\"value\"") {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::time::timeout(seconds(60), scraped).await.expect("a scrape should succeed");

    let stored = query("count(%7B__name__=~%22recipience_.*%22%7D)").await;
    assert!(stored.contains(&format!(",\"{}\"]", series(&flow).len())), "{stored}");
    let counts = query("recipience_items_in_total==7").await;
    assert!(counts.contains(r#""node":"a\"} 1\\n# b\\ é""#), "{counts}");
    prometheus.kill().await.unwrap();
}
