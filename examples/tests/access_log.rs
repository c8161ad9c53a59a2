use std::fs;
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use crate::process::*;

const SAMPLE: &str = include_str!("../access_log/sample.log");

const REPORT: &str = "\
ALERT line 5: 500 for POST /checkout from 203.0.113.5
ALERT line 9: 503 for POST /checkout from 203.0.113.5

Traffic
          11  requests
       16710  bytes
           6  2xx
           1  3xx
           2  4xx
           2  5xx
           1  not parsed, first at line 7

Top paths
           3  /
           3  /checkout
           2  /search
           1  /café
           1  /style.css
";

fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

fn report_of(bytes: impl AsRef<[u8]>) -> String {
    stdout_of(example("access_log").arg(file(bytes).path()))
}

fn failure_on(bytes: impl AsRef<[u8]>) -> String {
    let output = example("access_log").arg(file(bytes).path()).output().unwrap();
    assert!(!String::from_utf8_lossy(&output.stdout).contains("Traffic"), "{output:?}");
    complaint(output)
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn reading_a_pipe() -> Command {
    let mut command = example("access_log");
    command.arg("-").stdin(Stdio::piped()).stderr(Stdio::piped());
    command
}

const FAILURE: &str = "[03/Mar/2026:09:00:01 +0000] \"GET /pay HTTP/1.1\" 500 7";

#[test]
fn it_reads_its_sample_a_file_or_standard_input() {
    assert_eq!(stdout_of(&mut example("access_log")), REPORT);
    assert_eq!(report_of(SAMPLE), REPORT);
    assert_eq!(
        stdout_of(example("access_log").arg("-").stdin(file(SAMPLE).reopen().unwrap())),
        REPORT
    );
}

#[test]
fn a_log_saved_by_another_program_reads_the_same() {
    let windows = format!("\u{feff}{}\r\n", SAMPLE.replace('\n', " \r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [windows.into_bytes(), utf16, SAMPLE.trim_end().replace('\n', "\r").into_bytes()] {
        assert_eq!(report_of(saved), REPORT);
    }
}

#[test]
fn odd_bytes_in_a_request_are_counted_and_cannot_steer_the_terminal() {
    let report = report_of(b"h - - [t] \"GET /\x1b[2J\xff HTTP/1.1\" 500 7\n");
    assert!(
        report.starts_with("ALERT line 1: 500 for GET /\\u{1b}[2J\u{fffd} from h\n"),
        "{report}"
    );
    assert!(!report.contains('\u{1b}'));
    assert!(report.contains(" 1  with bytes that are not UTF-8, first at line 1\n"), "{report}");
}

#[test]
fn a_file_that_cannot_be_read_gives_one_line_and_no_report() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().join("missing.log"), folder.path().into()] {
        let output = example("access_log").arg(&path).output().unwrap();
        assert!(output.stdout.is_empty());
        assert!(complaint(output).contains(path.to_str().unwrap()));
    }
}

#[test]
fn gzip_is_read_in_one_member_or_many_whatever_its_name() {
    assert_eq!(report_of(gzip(SAMPLE)), REPORT);
    let members = SAMPLE.as_bytes().chunks(100).chain([&[][..]]).flat_map(gzip).collect::<Vec<_>>();
    assert_eq!(report_of(&members), REPORT);
    let stdin = file(members).reopen().unwrap();
    assert_eq!(stdout_of(example("access_log").arg("-").stdin(stdin)), REPORT);
}

#[test]
fn damaged_gzip_is_named_after_the_alerts_before_it_and_so_are_other_packings() {
    let whole = gzip(SAMPLE);
    let mut wrong_sum = whole.clone();
    wrong_sum[whole.len() - 8] ^= 1;
    for damaged in [&whole[..2], &whole[..whole.len() / 2], &whole[..whole.len() - 1], &wrong_sum] {
        assert!(failure_on(damaged).contains("damaged or cut-off gzip data"));
    }
    let output =
        example("access_log").arg(file(&whole[..whole.len() - 1]).path()).output().unwrap();
    assert_eq!(output.stdout, REPORT.split_once("\nTraffic").unwrap().0.as_bytes());
    assert!(failure_on(b"\x28\xb5\x2f\xfd\x24").contains("zstdcat FILE | access_log -"));
    assert!(failure_on(b"\xfd7zXZ\0").contains("xzcat"));
}

#[test]
fn several_logs_add_up_and_each_line_is_named_with_its_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("new"), format!("\n\nh - - {FAILURE} \"\u{fffd}\"")).unwrap();
    fs::write(folder.path().join("empty"), "").unwrap();
    fs::write(folder.path().join("old.gz"), gzip([b"\xff\n", SAMPLE.as_bytes()].concat())).unwrap();
    let stdin = file(format!("h - - {FAILURE}")).reopen().unwrap();
    let mut command = example("access_log");
    let report =
        stdout_of(command.current_dir(&folder).args(["new", "empty", "old.gz", "-"]).stdin(stdin));
    let expected = "\
ALERT line 3 of new: 500 for GET /pay from h
ALERT line 6 of old.gz: 500 for POST /checkout from 203.0.113.5
ALERT line 10 of old.gz: 503 for POST /checkout from 203.0.113.5
ALERT line 1 of standard input: 500 for GET /pay from h

Traffic
          13  requests
       16724  bytes
           6  2xx
           1  3xx
           2  4xx
           4  5xx
           2  not parsed, first at line 1 of old.gz
           2  with bytes that are not UTF-8, first at line 3 of new
";
    assert!(report.starts_with(expected), "{report}");

    let output = command.arg("missing").output().unwrap();
    assert!(output.stdout.is_empty() && complaint(output).contains("missing"));
}

#[test]
fn a_log_without_one_request_fails_and_shows_the_format() {
    let json = failure_on("\n{\"status\":200,\"path\":\"/\u{1b}[2J\"}\n{}\n");
    assert!(json.contains("line 2 begins `{\"status\":200,\"path\":\"/\\u{1b}[2J\"}`"), "{json}");
    assert!(failure_on("\n").contains("the input is empty"));
    let (_, example_line) = json.split_once("expected lines such as ").unwrap();
    assert!(report_of(example_line).contains(" 1  requests\n"));
}

#[test]
fn an_alert_names_the_client_whatever_stands_around_it() {
    let heads = [
        ("192.0.2.7 - -", "192.0.2.7"),
        ("192.0.2.7 ident user", "192.0.2.7"),
        ("192.0.2.7 - \"\"", "192.0.2.7"),
        ("192.0.2.7 - Ann Lee", "192.0.2.7"),
        ("192.0.2.7 - 203.0.113.9 - x", "192.0.2.7"),
        ("2001:db8::7 - -", "2001:db8::7"),
        ("fe80::7%eth0 - Ann Lee", "fe80::7%eth0"),
        ("client.example - Ann Lee", "client.example"),
        ("shop.example:443 192.0.2.7 - -", "192.0.2.7"),
        ("shop.example 2001:db8::7 - ann", "2001:db8::7"),
        ("shop.example:443 client.example - -", "client.example"),
        ("198.51.100.1:443 192.0.2.7 - -", "192.0.2.7"),
        ("[2001:db8::1]:443 192.0.2.7 - -", "192.0.2.7"),
        ("Mar  3 09:00:01 web1 nginx: 192.0.2.7 - -", "192.0.2.7"),
        ("Mar  3 09:00:01 198.51.100.1 httpd[81]: shop.example:80 192.0.2.7 - -", "192.0.2.7"),
        ("Mar  3 09:00:01 198.51.100.1 nginx: client.example - -", "client.example"),
        ("<190>1 2026-03-03T09:00:01Z web1 nginx 81 - - 192.0.2.7 - -", "192.0.2.7"),
        ("<190>1 2026-03-03T09:00:01Z web1 nginx - - [meta x=\"1\"] 192.0.2.7 - -", "192.0.2.7"),
        ("2026-03-03 09:00:01,250 web1 192.0.2.7 - -", "192.0.2.7"),
        ("192.0.2.7, 198.51.100.1, 198.51.100.2 - -", "192.0.2.7"),
        ("192.0.2.7,198.51.100.1 - -", "192.0.2.7"),
        ("INFO:werkzeug:192.0.2.7 - -", "192.0.2.7"),
        ("INFO:werkzeug:::1 - -", "::1"),
        ("INFO:werkzeug:2001:db8::7 - -", "2001:db8::7"),
        ("access.log:12:192.0.2.7, 198.51.100.1 - Ann Lee", "192.0.2.7"),
        ("access.log:198.51.100.1:443 192.0.2.7 - -", "192.0.2.7"),
        ("\"2001:db8::7, 198.51.100.1\" - -", "2001:db8::7"),
        ("unknown, 192.0.2.7, 198.51.100.1 - -", "192.0.2.7"),
        ("Mar  3 09:00:01 web1 nginx: shop.example:443 192.0.2.7, 198.51.100.1 - ann", "192.0.2.7"),
        ("\0\0\u{0}192.0.2.7 - -", "192.0.2.7"),
    ];
    let tails = [
        (r#""-" "a \"b\" \\" "192.0.2.7, 198.51.100.2""#, "192.0.2.7 via 198.51.100.1"),
        (r#""-" "curl" "-""#, "198.51.100.1"),
        (r#""-" "curl" "203.0.113.9:8080""#, "198.51.100.1"),
        (r#""-" "203.0.113.9""#, "198.51.100.1"),
    ];
    let heads = heads.map(|(head, client)| (format!("{head} {FAILURE}\n"), client));
    let tails =
        tails.map(|(tail, client)| (format!("198.51.100.1 - - {FAILURE} {tail}\n"), client));
    let cases = [&heads[..], &tails].concat();

    let report = report_of(cases.iter().map(|(line, _)| &**line).collect::<String>());
    let mut alerts = report.lines();
    for (number, (line, client)) in (1..).zip(cases) {
        let expected = format!("ALERT line {number}: 500 for GET /pay from {client}");
        assert_eq!(alerts.next().unwrap(), expected, "{line}");
    }
}

#[test]
fn colour_codes_are_no_part_of_a_line() {
    let plain = "192.0.2.7 - - [03/Mar/2026 08:00:01] \"GET /a HTTP/1.1\" 500 -";
    let expected = report_of(plain);
    assert!(expected.starts_with("ALERT line 1: 500 for GET /a from 192.0.2.7\n"), "{expected}");
    for coloured in [
        format!(
            "INFO:werkzeug:{}",
            plain.replace("GET /a HTTP/1.1", "\x1b[35m\x1b[1mGET /a HTTP/1.1\x1b[0m")
        ),
        plain.replace("500", "\x1b[01;31m\x1b[K500\x1b[m\x1b[K"),
        format!("\x1b[36mweb-1  | \x1b[0m\x1b[38:5:196m{plain}\x1b[0m\n\x1b[0m"),
    ] {
        assert_eq!(report_of(coloured), expected);
    }
}

#[test]
fn a_line_that_is_too_long_is_counted_and_the_rest_is_read() {
    let nuls = "\0".repeat(20 << 20);
    let report = report_of(format!("{nuls}\n{SAMPLE}{nuls}"));
    assert!(report.starts_with("ALERT line 6: 500"), "{report}");
    assert!(report.contains(" 11  requests\n"), "{report}");
    assert!(report.contains(" 2  longer than 16 MiB, first at line 1\n"), "{report}");
}

#[test]
fn it_exits_quietly_when_nobody_reads_its_alerts_or_its_summary() {
    let mut running = reading_a_pipe().stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = running.stdin.take().unwrap();
    drop(running.stdout.take());
    // The input never ends, so only the closed output can stop it.
    eventually("it stopped reading", || writeln!(stdin, "h - - {FAILURE}").is_err());
    let output = running.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");

    let mut running = reading_a_pipe().stdout(Stdio::piped()).spawn().unwrap();
    drop(running.stdout.take());
    writeln!(running.stdin.take().unwrap(), "{}", SAMPLE.lines().next().unwrap()).unwrap();
    let output = running.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_not_quiet() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let error = complaint(example("access_log").stdout(full).output().unwrap());
    assert!(error.contains("standard output: No space left"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_live_log_raises_alerts_at_once_and_a_signal_gives_the_summary_so_far() {
    use rustix::process::Signal;

    for (stop, status) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let mut running = Running::start(&mut reading_a_pipe());
        let mut stdin = running.child.stdin.take().unwrap();
        write!(stdin, "{SAMPLE}h - - {FAILURE}\nh - - [a line that has not ended").unwrap();
        while !running.line().starts_with("ALERT line 13:") {}

        signal(&running, stop);
        let (output, summary) = (exit_of(&mut running), running.rest());
        assert_eq!((output.status.code(), &*output.stderr), (Some(status), &[][..]));
        assert!(
            summary.contains(" 12  requests\n") && summary.contains(" 3  /checkout\n"),
            "{summary}"
        );
        assert!(summary.contains(" 1  not parsed, first at line 7\n"), "{summary}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_second_signal_ends_it_while_its_alerts_go_unread() {
    use std::io::Read;

    // The one alert is more than a pipe holds.
    let log = file(format!("h - - {}", FAILURE.replace("pay", &"x".repeat(2 << 20))));
    let mut running = example("access_log").arg(log.path()).stdout(Stdio::piped()).spawn().unwrap();
    running.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let process = rustix::process::Pid::from_child(&running);
    eventually("it exited", || {
        rustix::process::kill_process(process, rustix::process::Signal::INT).unwrap();
        running.try_wait().unwrap().is_some()
    });
    assert_eq!(running.wait().unwrap().code(), Some(130));
}

#[test]
fn flags_add_the_stats_and_the_diagram() {
    let output = stdout_of(example("access_log").args(["--stats", "--diagram"]));
    let alerts = output.lines().find(|line| line.starts_with("alerts")).unwrap();
    assert_eq!(
        alerts.split_whitespace().take(6).collect::<Vec<_>>(),
        ["alerts", "done", "11", "2", "9", "0"]
    );
    assert!(output.starts_with(REPORT) && output.contains("n0 -->|\"Line\"| n1"), "{output}");
    assert!(
        stdout_of(example("access_log").arg("--diagram=dot")).contains("n0 -> n1 [label=\"Line\"]")
    );
}

#[cfg(unix)]
#[test]
fn totals_of_a_million_lines_agree_with_awk() {
    let log = NamedTempFile::new().unwrap();
    let (mut writer, mut rng) = (BufWriter::new(log.as_file()), fastrand::Rng::with_seed(7));
    for _ in 0..1_000_000 {
        let status = if rng.u8(..) == 0 { 502 } else { [200, 200, 301, 404][rng.usize(..4)] };
        let (page, bytes) = (rng.u32(..50).min(rng.u32(..50)), rng.u32(..90_000));
        match rng.u32(..10_000) {
            0 => writeln!(writer, "log rotated"),
            _ => writeln!(writer, "192.0.2.1 - - [03/Mar/2026:09:00:01 +0000] \"GET /{page} HTTP/1.1\" {status} {bytes}"),
        }
        .unwrap();
    }
    writer.flush().unwrap();

    let totals = r#"
        NF < 10 { if (!bad++) first = NR; next }
        { requests++; bytes += $10; class[substr($9, 1, 1)]++; hits[$7]++ }
        END {
            printf "%12d  requests\n%12.0f  bytes\n", requests, bytes
            for (c = 2; c <= 5; c++) printf "%12d  %dxx\n", class[c], c
            printf "%12d  not parsed, first at line %d\n\nTop paths\n%12d  /0\n", bad, first, hits["/0"]
        }"#;
    let expected = stdout_of(Command::new("awk").arg(totals).arg(log.path()));
    let report = stdout_of(example("access_log").arg(log.path()));
    let (alerts, summary) = report.split_once("\nTraffic\n").unwrap();
    assert!(summary.starts_with(&expected), "{summary}\nawk:\n{expected}");
    assert!(summary.contains(&format!(" {}  5xx", alerts.lines().count())));
}
