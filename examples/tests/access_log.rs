use std::fs;
use std::io::{BufWriter, Write};
use std::process::Command;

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
fn flags_add_the_stats_and_the_diagram() {
    let output = stdout_of(example("access_log").args(["--stats", "--diagram"]));
    let alerts = output.lines().find(|line| line.starts_with("alerts")).unwrap();
    assert_eq!(
        alerts.split_whitespace().take(6).collect::<Vec<_>>(),
        ["alerts", "done", "12", "2", "10", "0"]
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
