//! Settings that do less than they seem to.

use recipience::sink::Sink;
use recipience::{Overflow, Plumbing, Recipience, sink, source};

use crate::support::*;

fn of_relay(node: Recipience<u32>) -> Vec<String> {
    let (_inlet, _outlet, flow) = below_inlet(|wire| wire.pipe(node.name("it")).outlet());
    flow.stats().warnings()
}

fn of_sink(sink: Sink<u32>) -> Vec<String> {
    let (_inlet, (), flow) = below_inlet(|wire| wire.pipe(sink.name("it")));
    flow.stats().warnings()
}

fn sync() -> Recipience<u32> {
    plain().convert(|n| n)
}

#[tokio::test]
async fn each_names_its_setting_its_node_and_the_mend() {
    let two_steps = || sleeping().convert_blocking(|n| n);
    let dropping = plain().capacity(4).overflow(Overflow::DropOldest);
    for (warnings, setting, mend) in [
        (of_sink(sink::each_blocking(drop).concurrency(4)), "concurrency", "convert_blocking"),
        (of_sink(sink::each_blocking(drop).ordered_by(|n| *n)), "ordered_by", "convert_blocking"),
        (of_sink(sink::each_blocking(drop).unordered()), "unordered", "convert_blocking"),
        (of_sink(sink::each(drop).concurrency(4)), "concurrency", "each_async"),
        (of_sink(stuck_sink().ordered_by(|n| *n)), "ordered_by", "`concurrency`"),
        (of_relay(sync().concurrency(4)), "concurrency", "convert_async"),
        (of_relay(sync().unordered()), "unordered", "convert_async"),
        (of_relay(sync().ordered_by(|n| *n)), "ordered_by", "convert_async"),
        (of_relay(sleeping().unordered()), "unordered", "`concurrency`"),
        (of_relay(two_steps().concurrency(4).ordered_by(|n| *n)), "ordered_by", "its own"),
        (of_relay(plain().overflow(Overflow::DropOldest)), "overflow", "`capacity`"),
        (of_relay(sync().parallel().capacity(4).overflow(Overflow::Fail)), "parallel", "their own"),
        (of_relay(plain().debounce(seconds(1)).parallel()), "parallel", "remove it"),
        (of_relay(dropping.read_ahead(5)), "read_ahead", "raise the `capacity`"),
        (of_relay(plain().require_done()), "require_done", "first node"),
    ] {
        let [warning] = &warnings[..] else { panic!("{setting}, {mend}: {warnings:?}") };
        let (fault, advice) = warning.split_once("; ").unwrap();
        assert!(fault.starts_with(&format!("`{setting}` on `it` ")), "{warning}");
        assert!(advice.contains(mend) && advice.ends_with('.'), "{warning}");
    }
}

#[tokio::test]
async fn settings_that_do_what_they_say_get_none() {
    let keyed = sleeping().concurrency(4).ordered_by(|n| *n);
    for warnings in [
        of_sink(stuck_sink()),
        of_sink(stuck_sink().concurrency(4).ordered_by(|n| *n).parallel()),
        of_sink(sink::each_blocking(drop).concurrency(1).capacity(4)),
        of_relay(sleeping().concurrency(1).unordered()),
        of_relay(sleeping().concurrency(2).concurrency(4)),
        of_relay(keyed.convert_async(async |n| n).concurrency(1)),
        of_relay(sync().convert_blocking(|n| n).concurrency(4).unordered()),
        of_relay(sync().parallel().capacity(4).read_ahead(100)),
        of_relay(plain().capacity(4).overflow(Overflow::DropNewest).read_ahead(4)),
        of_relay(plain().capacity(4).overflow(Overflow::DropNewest)),
    ] {
        assert!(warnings.is_empty(), "{warnings:?}");
    }
}

#[tokio::test]
async fn a_flows_defaults_get_none_and_its_capacity_serves_an_overflow() {
    let plumbing = Plumbing::new().capacity(4).read_ahead(100).parallel(true);
    let (_inlet, wire) = plumbing.inlet(sync().parallel().overflow(Overflow::Fail).require_done());
    wire.merge(plumbing.source(source::iter(0..9).require_done()))
        .pipe(plain().overflow(Overflow::DropOldest))
        .pipe(sync().overflow(Overflow::Fail))
        .pipe(sink::each_blocking(drop));
    assert_eq!(plumbing.start().unwrap().stats().warnings(), [""; 0]);
}

#[tokio::test]
async fn the_alternate_table_shows_each_once_on_one_line_however_many_subscribers_share_it() {
    let (_inlet, hub, flow) = below_inlet(|wire| wire.hub());
    let client = || named("a\nb").concurrency(2).overflow(Overflow::Fail);
    let _clients = [hub.subscribe(client()), hub.subscribe(client())];
    let stats = flow.stats();
    assert_eq!(stats.warnings().len(), 2);
    for warning in stats.warnings() {
        assert!(warning.contains("`a\\nb`") && !stats.to_string().contains(&warning), "{warning}");
        assert_eq!(format!("{stats:#}").lines().filter(|line| line.ends_with(&warning)).count(), 1);
    }
}
