//! `ship`, through rotations, refusals and kills.

mod site;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;

use rustix::process::Signal;

use self::site::{Site, stop};
use crate::process::*;

fn event(number: usize) -> String {
    let frames = (0..number % 3 * 4).map(|frame| format!("\n\tat \"frame\" {frame} of {number}"));
    format!("event {number}") + &String::from_iter(frames)
}

fn log_of(numbers: Range<usize>) -> String {
    numbers.map(|number| event(number) + "\n").collect()
}

fn get(address: &str, path: &str, host: &str) -> String {
    let mut socket = TcpStream::connect(address).unwrap();
    write!(socket, "GET {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
    io::read_to_string(socket).unwrap()
}

fn address_of(ship: &mut Running) -> String {
    ship.line().strip_prefix("listening on http://").unwrap().to_owned()
}

/// How many lines it has read.
fn lines_read(address: &str) -> u64 {
    let metrics = get(address, "/metrics", address);
    let series = r#"recipience_items_in_total{node="events"} "#;
    metrics.lines().find_map(|line| line.strip_prefix(series)).expect(&metrics).parse().unwrap()
}

#[test]
fn it_joins_the_traces_of_java_and_python_and_loses_no_odd_line() {
    let java = "ERROR a\n\tat A.b(A.java:1)\nCaused by: E\n\t... 3 more";
    let python = "ERROR b\nTraceback (most recent call last):\n  File \"a.py\"\nValueError: x";
    let site = Site::new();
    site.write(format!("{java}\r\n{python}\n\n"));
    site.write(b"caf\xe9 \x1b[0m\nlast\n");
    let ship = site.start(&[]);
    site.wait_for("last");
    assert_eq!(stop(ship), "");
    assert_eq!(site.receiver().events, [java, python, "", "caf\u{fffd} \x1b[0m", "last"]);
}

#[test]
fn every_event_arrives_whole_through_rotations_refusals_and_kills() {
    let (site, each) = (Site::new(), 6_000);
    for round in 0..4 {
        let first = 2 * round * each;
        site.receiver().script.extend([503, 200, 429, 200, 503]);
        site.write(log_of(first..first + each));
        let (ship, before) =
            (site.start(&["--concurrency", &(1 + round).to_string()]), site.position());
        eventually("it saved a position", || site.position() != before);
        fs::rename(site.at("app.log"), site.at(&format!("app.log.{round}"))).unwrap();
        site.write(log_of(first + each..first + 2 * each));
        let before = site.position();
        eventually("it saved another", || site.position() != before);
        signal(&ship, Signal::KILL);
    }
    site.write("last\n");
    let ship = site.start(&[]);
    site.wait_for("last");
    assert!(!stop(ship).contains("missing"));
    let expected = BTreeSet::from_iter((0..8 * each).map(event).chain(["last".into()]));
    let received = BTreeSet::from_iter(site.receiver().events.drain(..));
    assert_eq!(received.symmetric_difference(&expected).next(), None);
    assert!(site.receiver().refusals >= 4);
}

#[test]
fn after_sigterm_no_event_is_repeated_or_cut_in_two() {
    for concurrency in ["1", "4"] {
        let site = Site::new();
        site.write(log_of(0..60_000) + "last\n");
        site.receiver().script.extend([200, 503, 200, 503]);
        while site.receiver().events.last().is_none_or(|it| it != "last") {
            let before = site.receiver().events.len();
            let ship = site.start(&["--concurrency", concurrency, "--budget=1"]);
            eventually("more arrived", || site.receiver().events.len() > before);
            stop(ship);
            site.receiver().events.sort_by_key(|it| it == "last");
        }
        let mut expected = Vec::from_iter((0..60_000).map(event).chain(["last".into()]));
        if concurrency != "1" {
            expected.sort();
            site.receiver().events.sort();
        }
        assert!(site.receiver().events == expected);
    }
}

#[test]
fn the_position_is_not_saved_without_a_yes_and_it_gives_up_after_the_grace() {
    let site = Site::new();
    site.write("first\nsecond\n");
    site.receiver().otherwise = Some(503);
    let mut ship = site.start(&["--grace=0"]);
    eventually("it tried again", || site.receiver().refusals >= 3);
    signal(&ship, Signal::TERM);
    let exit = exit_of(&mut ship);
    let said = String::from_utf8(exit.stderr).unwrap();
    assert_eq!(
        (exit.status.code(), said.lines().count(), site.position()),
        (Some(1), 2, None),
        "{said}"
    );
    assert!(said.contains("503 Service Unavailable; trying again") && said.contains("gave up"));

    site.receiver().otherwise = None;
    let ship = site.start(&[]);
    site.wait_for("second");
    stop(ship);
    assert_eq!(site.receiver().events, ["first", "second"]);
}

#[test]
fn a_refusal_is_one_error_and_the_next_run_begins_with_that_batch() {
    for status in [301, 400, 401, 404, 413] {
        let site = Site::new();
        site.write(log_of(0..12_000));
        site.receiver().script.extend([200, status]);
        let url = site.url.replace("//", "//user:secret@") + "?key=secret";
        let said = complaint(exit_of(&mut Running::start(&mut site.command(&url))));
        assert!(said.contains(&format!("{}: the server answered {status}", site.url)), "{said}");
        assert!(said.ends_with(": not  [1mnow\n") && !said.contains("secret"), "{said}");
        if status == 400 {
            let ship = site.start(&[]);
            site.wait_for(&event(11_999));
            stop(ship);
            assert!(site.receiver().events == Vec::from_iter((0..12_000).map(event)));
        }
    }
}

#[test]
fn a_wrong_url_a_damaged_position_and_a_taken_port_are_one_error_each() {
    let site = Site::new();
    let error_with = |url: &str, options: &[&str]| {
        complaint(exit_of(&mut Running::start(site.command(url).args(options))))
    };
    for url in ["", "localhost:8080/logs", "127.0.0.1/logs", "ftp://127.0.0.1/", "http://"] {
        assert!(error_with(url, &[]).starts_with("ship: wrong URL"), "{url}");
    }
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    assert!(error_with(&site.url, &["--inspect", &port]).contains("cannot listen on port"));
    assert!(error_with(&site.url, &["--position=missing/saved"]).contains("missing/saved"));
    fs::write(site.at("ship-app.log.position"), "v1 12:3").unwrap();
    assert!(error_with(&site.url, &[]).contains("ship-app.log.position: the position is damaged"));
}

#[test]
fn a_line_that_is_too_long_and_lines_that_may_be_missing_are_reported_and_it_goes_on() {
    let site = Site::new();
    site.write(format!("first\n{}\nsecond\n", "x".repeat(2 << 20)));
    let ship = site.start(&[]);
    site.wait_for("second");
    let said = stop(ship);
    assert!(said.lines().count() == 1 && said.contains("app.log"), "{said}");

    fs::write(site.at("app.log"), "third\n").unwrap();
    let ship = site.start(&[]);
    site.wait_for("third");
    let said = stop(ship);
    assert!(said.contains("missing"), "{said}");
    assert_eq!(site.receiver().events, ["first", "second", "third"]);
}

#[test]
fn it_serves_its_metrics_and_its_page_only_for_loopback() {
    let site = Site::new();
    site.write("first\nsecond\n");
    let mut ship = site.start(&["--inspect=0"]);
    let address = address_of(&mut ship);
    assert!(address.starts_with("127.0.0.1:"));
    eventually("it counted them", || lines_read(&address) == 2);
    let page = get(&address, "/", "localhost");
    assert!(page.contains("text/html") && page.contains("checkpoint"), "{page}");
    assert!(get(&address, "/metrics", "shop.example").starts_with("HTTP/1.1 403"));
    stop(ship);
}

#[test]
fn with_the_receiver_down_its_memory_stays_within_the_budget_and_16_mib() {
    let long = "x".repeat(1_000_000);
    for line in ["", "x", " x", &"x".repeat(100), &"\x01".repeat(1_000), &long] {
        let site = Site::new();
        site.write(format!("{line}\n").repeat((32 << 20) / (line.len() + 1)));
        site.receiver().otherwise = Some(503);
        let mut ship = site.start(&["--inspect=0"]);
        let (address, mut seen) = (address_of(&mut ship), None);
        // It is at rest once it has read nothing from one try to the next.
        loop {
            let refusals = site.receiver().refusals;
            eventually("it tried again", || site.receiver().refusals > refusals);
            let read = lines_read(&address);
            if seen.replace(read) == Some(read) {
                break;
            }
        }
        let status = fs::read_to_string(format!("/proc/{}/status", ship.child.id())).unwrap();
        let kib = |key: &str| -> u64 {
            let line = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
            line.trim().trim_end_matches(" kB").parse().unwrap()
        };
        // The code of a debug build alone takes most of the 16 MiB.
        let code = if cfg!(debug_assertions) { kib("RssFile:") } else { 0 };
        assert!(kib("VmHWM:") - code <= (8 + 16) << 10, "lines of {}: {status}", line.len());
    }
}

#[test]
fn a_second_run_with_the_same_position_is_refused() {
    let site = Site::new();
    site.write("first\n");
    let ship = site.start(&[]);
    site.wait_for("first");
    let second = complaint(exit_of(&mut Running::start(&mut site.command(&site.url))));
    assert!(second.contains("another run uses"));
    assert_eq!(stop(ship), "");
}
