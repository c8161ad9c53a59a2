mod broker;
mod site;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::ops::Range;
use std::os::unix::fs::symlink;
use std::{fs, thread};

use rumqttc::QoS;
use rustix::process::Signal;
use serde_json::json;
use socket2::{Domain, Socket, Type};

use crate::process::*;
use broker::Broker;
use site::Site;

on_both! { "mqtt_bridge":
    none_of_20_000_messages_is_lost_across_three_kills_and_a_restart_of_the_broker,
    after_a_signal_no_message_is_repeated,
    bad_messages_are_set_aside_with_their_reason_and_all_stay_text,
    a_torn_line_does_not_swallow_the_next,
    a_failing_database_gives_one_error_and_nothing_past_it_is_acknowledged,
    a_full_file_gives_one_error_and_nothing_past_it_is_acknowledged,
    an_ack_from_an_earlier_connection_acknowledges_no_other_message,
    behind_a_stuck_database_pings_go_on_and_memory_is_bounded,
    messages_of_qos_0_are_stored_and_get_no_ack,
    a_stop_gives_up_on_a_stuck_database_after_the_grace,
    a_stop_does_not_wait_for_a_broker_that_is_away,
    a_broker_that_will_not_send_with_qos_1_gives_one_error,
    a_wrong_address_or_argument_gives_one_error,
}

fn is_bad(number: usize) -> bool {
    number % 100 == 50
}

fn numbered(numbers: Range<usize>) -> Vec<(String, Vec<u8>)> {
    let payload = |n| if is_bad(n) { format!("oops {n}") } else { format!("{{\"n\":{n}}}") };
    numbers.map(|n| (format!("in/{n}"), payload(n).into())).collect()
}

/// What `Site::numbers` gives when each is in its places once.
fn sorted_out(numbers: Range<usize>) -> [Vec<usize>; 3] {
    let (bad, good): (Vec<_>, Vec<_>) = numbers.partition(|&n| is_bad(n));
    [good.clone(), good, bad]
}

/// Gives its log.
fn stop(bridge: &mut Running) -> String {
    signal(bridge, Signal::TERM);
    log_at_a_good_exit(bridge)
}

fn log_at_a_good_exit(bridge: &mut Running) -> String {
    let output = exit_of(bridge);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// Runs a bridge up to a new message, and so past all that the broker had kept for it.
fn catch_up(site: &Site, broker: &Broker, last: usize) {
    let mut bridge = site.start(broker, &[]);
    broker.publish(numbered(last..last + 1));
    site.await_row(last);
    assert_eq!(stop(&mut bridge), "");
}

/// Deals the blow while the lot is being published and stored.
fn under_load(site: &Site, broker: &Broker, lot: Range<usize>, blow: impl FnOnce()) {
    thread::scope(|scope| {
        scope.spawn(|| broker.publish(numbered(lot.clone())));
        site.await_row(lot.start + 500);
        blow();
    });
}

fn none_of_20_000_messages_is_lost_across_three_kills_and_a_restart_of_the_broker(
    program: &'static str,
) {
    let (site, mut broker) = (Site::new(program), Broker::start(""));
    for lot in [0..5000, 5000..10_000] {
        let bridge = site.start(&broker, &[]);
        under_load(&site, &broker, lot, || drop(bridge));
    }

    // With the database locked, the last two blows are sure to find messages in hand.
    let bridge = site.start(&broker, &[]);
    broker.publish(numbered(10_000..10_001));
    site.await_row(10_000);
    let lock = site.lock();
    broker.publish(numbered(10_001..15_000));
    site.await_line("messages.jsonl", 10_001);
    drop((bridge, lock));

    let mut bridge = site.start(&broker, &[]);
    site.await_row(14_999);
    let lock = site.lock();
    broker.publish(numbered(15_000..19_999));
    site.await_line("messages.jsonl", 15_000);
    broker.restart();
    drop(lock);

    broker.publish(numbered(19_999..20_000));
    site.await_row(19_999);
    assert!(stop(&mut bridge).contains(&format!("lost {}", broker.address())));
    assert!(site.distinct_numbers() == sorted_out(0..20_000));
}

fn after_a_signal_no_message_is_repeated(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    under_load(&site, &broker, 0..4000, || assert_eq!(stop(&mut bridge), ""));

    let mut bridge = site.start(&broker, &["--grace=60"]);
    site.await_row(3999);
    let lock = site.lock();
    broker.publish(numbered(4000..5000));
    site.await_line("messages.jsonl", 4000);
    signal(&bridge, Signal::INT);
    drop(lock);
    assert_eq!(log_at_a_good_exit(&mut bridge), "");
    let [rows, lines, _] = site.numbers();
    assert!(rows == lines && rows.contains(&4000));

    catch_up(&site, &broker, 5000);
    assert!(site.numbers() == sorted_out(0..5001));
    assert_eq!(broker.log().matches("Client mqtt_bridge disconnected.").count(), 3);
}

fn bad_messages_are_set_aside_with_their_reason_and_all_stay_text(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    let long = format!("\"{}\"", "x".repeat(100_000));
    let good = [
        ("in/\"'); --\\\u{2028}\u{202e}", "{\r\n\"é\": \"\u{85}\u{7f}\u{2029}\"\n}"),
        ("in/long", &long),
        ("in/1", "1"),
    ];
    let forged = "\u{1b}[2J\0\n{\"topic\":\"forged\"}";
    let bad = [("in/a", forged.as_bytes()), ("in/b", b"\"caf\xe9\"\n\0"), ("in/c", b"")];
    let all = bad.into_iter().chain(good.map(|(topic, payload)| (topic, payload.as_bytes())));
    broker.publish(all.map(|(topic, payload)| (topic.into(), payload.into())).collect());
    site.await_row(1);
    assert_eq!(stop(&mut bridge), "");
    // It would find the bad ones again if they had not been acknowledged.
    catch_up(&site, &broker, 2);

    let good = [&good[..], &[("in/2", "{\"n\":2}")]].concat();
    assert_eq!(Vec::from_iter(site.rows().iter().map(|(t, p)| (&**t, &**p))), good);
    let lines = good.iter().map(|(topic, payload)| json!({"topic": topic, "payload": payload}));
    assert_eq!(site.entries("messages.jsonl"), Vec::from_iter(lines));
    assert_eq!(
        site.entries("rejects.jsonl"),
        [
            json!({"topic": "in/a", "payload": forged,
                   "reason": "not JSON: expected value at line 1 column 1"}),
            json!({"topic": "in/b", "payload_hex": "22636166e9220a00",
                   "reason": "not UTF-8: invalid utf-8 sequence of 1 bytes from index 4"}),
            json!({"topic": "in/c", "payload": "",
                   "reason": "not JSON: EOF while parsing a value at line 1 column 0"}),
        ]
    );
    let text = site.text("messages.jsonl") + &site.text("rejects.jsonl");
    let unusual = String::from_iter(text.chars().filter(|c| !matches!(c, ' '..='~')));
    assert_eq!(unusual, format!("é{}", "\n".repeat(7)));
}

fn a_torn_line_does_not_swallow_the_next(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    for name in ["messages.jsonl", "rejects.jsonl"] {
        fs::write(site.path(name), "{\"topic\":\"in/").unwrap();
    }
    let mut bridge = site.start(&broker, &[]);
    broker.publish(numbered(50..52));
    site.await_row(51);
    stop(&mut bridge);
    assert_eq!(site.numbers(), sorted_out(50..52));
}

fn a_failing_database_gives_one_error_and_nothing_past_it_is_acknowledged(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    site.refuse_rows_on("in/200");
    broker.publish(numbered(0..100));
    site.await_row(99);
    site.await_line("messages.jsonl", 99);
    broker.publish(numbered(100..1000));
    let error = complaint(exit_of(&mut bridge));
    assert!(error.ends_with("messages.db: no room for it\n"), "{error}");
    assert!(site.numbers()[0].iter().all(|&number| number < 200));

    site.refuse_no_rows();
    catch_up(&site, &broker, 1000);
    assert_eq!(site.distinct_numbers(), sorted_out(0..1001));
}

fn a_full_file_gives_one_error_and_nothing_past_it_is_acknowledged(program: &'static str) {
    // The one message is all that it gets, so it must not wait for more before it exits.
    for (name, number) in [("messages.jsonl", 49), ("rejects.jsonl", 50)] {
        let (site, broker) = (Site::new(program), Broker::start(""));
        symlink("/dev/full", site.path(name)).unwrap();
        let mut bridge = site.start(&broker, &[]);
        broker.publish(numbered(number..number + 1));
        let error = complaint(exit_of(&mut bridge));
        assert!(error.contains(&format!("{name}: No space left on device")), "{error}");

        fs::remove_file(site.path(name)).unwrap();
        catch_up(&site, &broker, number + 2);
        let [_, lines, rejects] = site.distinct_numbers();
        assert_eq!([rejects, lines].concat(), [number, number + 2]);
    }
}

fn an_ack_from_an_earlier_connection_acknowledges_no_other_message(program: &'static str) {
    let (site, mut broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    site.refuse_rows_on("in/1");
    let lock = site.lock();
    broker.publish(numbered(0..1));
    site.await_line("messages.jsonl", 0);

    // Both get packet id 1. The first is then stored, and the second is not.
    broker.restart_with_no_sessions();
    assert_eq!(bridge.line(), "subscribed");
    broker.publish(numbered(1..2));
    drop(lock);
    let log = String::from_utf8(exit_of(&mut bridge).stderr).unwrap();
    assert!(log.contains("forgotten the session") && log.contains("no room for it"), "{log}");

    site.refuse_no_rows();
    catch_up(&site, &broker, 2);
    assert_eq!(site.numbers()[0], [0, 1, 2]);
}

fn behind_a_stuck_database_pings_go_on_and_memory_is_bounded(program: &'static str) {
    let (site, broker) =
        (Site::new(program), Broker::start("max_inflight_messages 0\nlog_type all"));
    let mut bridge = site.start(&broker, &["--keep-alive=4", "--grace=60"]);
    let lock = site.lock();
    let payload = format!("\"{}\"", "x".repeat(100_000));
    broker.publish((0..1000).map(|n| (format!("in/{n}"), payload.clone().into())).collect());
    let pings = || broker.log().matches("Received PINGREQ from mqtt_bridge").count();
    let before = pings();
    eventually("it pinged twice more", || pings() >= before + 2);
    let status = fs::read_to_string(format!("/proc/{}/status", bridge.child.id())).unwrap();
    let peak = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
    assert!(peak.parse::<u32>().unwrap() < 50_000, "{peak} kB, with 100,000 kB on offer");

    drop(lock);
    site.await_row(60);
    assert_eq!(stop(&mut bridge), "");
    let [rows, ..] = site.numbers();
    assert_eq!(rows, Vec::from_iter(0..rows.len()));
    assert_eq!(broker.log().matches("Received PUBACK from mqtt_bridge").count(), rows.len());
}

fn messages_of_qos_0_are_stored_and_get_no_ack(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    broker.publish_with(QoS::AtMostOnce, numbered(0..100));
    site.await_row(99);
    // The broker would hang up on an ack with no packet id.
    broker.publish(numbered(100..101));
    site.await_row(100);
    assert_eq!(stop(&mut bridge), "");
    assert_eq!(site.numbers(), sorted_out(0..101));
    assert!(broker.log().contains("Client mqtt_bridge disconnected."));
}

fn a_stop_gives_up_on_a_stuck_database_after_the_grace(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &["--grace=1"]);
    let lock = site.lock();
    broker.publish(numbered(0..1));
    site.await_line("messages.jsonl", 0);
    signal(&bridge, Signal::TERM);
    let error = complaint(exit_of(&mut bridge));
    assert!(error.contains("did not drain within 1s"), "{error}");

    drop(lock);
    catch_up(&site, &broker, 1);
    assert_eq!(site.numbers()[0], [0, 1]);
}

fn a_stop_does_not_wait_for_a_broker_that_is_away(program: &'static str) {
    let (site, mut broker) = (Site::new(program), Broker::start(""));
    let mut bridge = site.start(&broker, &[]);
    broker.stop();
    let mut start = [0; 17];
    bridge.child.stderr.as_mut().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"mqtt_bridge: lost");
    stop(&mut bridge);
}

fn a_broker_that_will_not_send_with_qos_1_gives_one_error(program: &'static str) {
    let (site, broker) = (Site::new(program), Broker::start("max_qos 0"));
    let mut bridge = Running::start(&mut site.command(&[&broker.address(), "in/#", "."]));
    let error = complaint(exit_of(&mut bridge));
    assert!(error.ends_with("refuses to send \"in/#\" with QoS 1\n"), "{error}");
}

fn a_wrong_address_or_argument_gives_one_error(program: &'static str) {
    let site = Site::new(program);
    let run = |arguments: &[&str]| site.command(arguments).output().unwrap();

    // It holds a port, and does not listen.
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let closed = &socket.local_addr().unwrap().as_socket().unwrap().to_string();
    let error = complaint(run(&[closed, "#", "."]));
    assert!(
        error.contains(&format!("cannot connect to {closed}")) && error.contains("refused"),
        "{error}"
    );

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let web = listener.local_addr().unwrap().to_string();
    thread::spawn(move || listener.accept()?.0.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n"));
    assert!(complaint(run(&[&web, "#", "."])).contains(&format!("cannot connect to {web}")));

    assert!(complaint(run(&[closed, "#", "missing"])).contains("missing: No such file"));
    fs::create_dir(site.path("rejects.jsonl")).unwrap();
    assert!(complaint(run(&[closed, "#", "."])).contains("rejects.jsonl: Is a directory"));

    for (arguments, mend) in [
        (&["127.0.0.1", "#", "."][..], "write it as HOST:PORT"),
        (&[&format!("mqtt://{closed}"), "#", "."], "write it as HOST:PORT"),
        (&[closed, "a/#/b", "."], "# comes last"),
        (&[closed, "#", ".", "--client-id="], "a value is required for '--client-id"),
        (&[closed, "#", ".", "--keep-alive=0"], "0 is not in 1.."),
    ] {
        let output = run(arguments);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && error.contains(mend), "{error}");
    }
}
