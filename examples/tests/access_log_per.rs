//! `access_log --per`.

use std::collections::BTreeMap;
use std::fs;
use std::process::Output;

use crate::process::*;

/// A request on the 3rd of March, of 10 bytes.
fn line(time: &str, status: u16) -> String {
    line_at(&format!("03/Mar/2026:{time} +0000"), status)
}

fn line_at(time: &str, status: u16) -> String {
    format!("192.0.2.7 - - [{time}] \"GET / HTTP/1.1\" {status} 10\n")
}

fn run(flags: &str, logs: &[String]) -> Output {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), example("access_log"));
    for (name, log) in ('a'..).zip(logs) {
        fs::write(folder.path().join(name.to_string()), log).unwrap();
        command.arg(name.to_string());
    }
    command.current_dir(&folder).args(flags.split(' ')).output().unwrap()
}

fn squeezed(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

/// The rows, and the summary after them.
fn rows_of(flags: &str, logs: &[String]) -> (Vec<String>, String) {
    let output = run(flags, logs);
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    let (rows, summary) = text.split_once("\n\n").unwrap();
    (rows.lines().skip(1).map(squeezed).collect(), summary.into())
}

#[test]
fn the_sample_has_a_row_for_each_window_and_the_same_summary() {
    let rows = "\
window                    requests      errors         bytes
2026-03-03T09:00:00Z             6           1         10510
2026-03-03T09:00:20Z             3           1          1080
2026-03-03T09:00:40Z             2           0          5120
";
    let plain = stdout_of(&mut example("access_log"));
    let summary = &plain[plain.find("\nTraffic").unwrap()..];
    assert_eq!(stdout_of(example("access_log").args(["--per", "20"])), format!("{rows}{summary}"));
}

#[test]
fn times_count_by_their_zones_through_a_change_of_the_clocks() {
    let times = [
        "25/Oct/2026:02:59:59 +0200",
        "25/Oct/2026:02:00:00 +0100",
        "25/Oct/2026:06:45:00.250 +0530",
        "24/Oct/2026:21:59:59 -0330",
        "2026-10-25T02:30:00+01:00",
        "2026-10-25T02:00:00Z",
        "2026-10-25 03:00:00 +0100",
    ];
    let (rows, _) = rows_of("--per 3600", &[times.map(|time| line_at(time, 200)).concat()]);
    let expected = ["00:00:00Z 1 0 10", "01:00:00Z 4 0 40", "02:00:00Z 2 0 20"];
    assert_eq!(rows, expected.map(|row| format!("2026-10-25T{row}")));
}

#[test]
fn a_line_within_the_grace_finds_its_window_and_a_later_one_is_counted() {
    let log = [["09:00:05", "09:01:59", "09:00:58", "09:02:00", "09:00:59"]
        .map(|at| line(at, 503))
        .concat()];
    let (rows, summary) = rows_of("--per 60", &log);
    assert_eq!(rows[0], "2026-03-03T09:00:00Z 2 2 20");
    assert!(summary.contains(" 5  requests\n"), "{summary}");
    assert!(
        summary.contains(" 1  late or far ahead, and in no window (see --grace), first at line 5")
    );

    let (rows, summary) = rows_of("--per 60 --grace 61", &log);
    assert!(rows[0] == "2026-03-03T09:00:00Z 3 3 30" && !summary.contains("late"), "{rows:?}");
}

#[test]
fn a_wrong_year_or_an_unreadable_time_costs_only_its_own_line() {
    let odd = ["03/Mar/2062:09:00:02 +0000", "31/Feb/2026:09:00:02 +0000", "03/Mar/2026:09:00:02"];
    let log =
        line("09:00:01", 200) + &odd.map(|at| line_at(at, 200)).concat() + &line("09:00:03", 404);
    let (rows, summary) = rows_of("--per 60", &[log]);
    assert_eq!(rows, ["2026-03-03T09:00:00Z 2 0 20"]);
    assert!(
        summary.contains(" 2  with a time that cannot be read, first at line 3\n"),
        "{summary}"
    );
    assert!(summary.contains(" 1  late or far ahead"), "{summary}");
}

#[test]
fn disordered_logs_that_overlap_give_the_same_rows_in_any_order() {
    let (mut rng, mut table) = (fastrand::Rng::with_seed(3), BTreeMap::<u32, [u32; 2]>::new());
    let clock =
        |second: u32| format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
    let mut logs = [0, 2000, 2000, 40_000].map(|from| {
        String::from_iter((0..20_000).map(|n| {
            let (second, status) = (from + n / 4 + rng.u32(..=60), [200, 404, 500][rng.usize(..3)]);
            let [requests, errors] = table.entry(second - second % 7).or_default();
            (*requests, *errors) = (*requests + 1, *errors + u32::from(status == 500));
            line_at(&format!("01/Jan/1970:{} +0000", clock(second)), status)
        }))
    });
    let expected = Vec::from_iter(table.iter().map(|(&start, [requests, errors])| {
        format!("1970-01-01T{}Z {requests} {errors} {requests}0", clock(start))
    }));
    for _ in 0..3 {
        let (rows, summary) = rows_of("--per 7", &logs);
        assert!(rows == expected && !summary.contains("late"), "{summary}");
        rng.shuffle(&mut logs);
    }
}

#[test]
fn a_zero_window_and_a_log_with_no_times_are_refused() {
    let zero = run("--per 0", &[]);
    assert!(
        zero.status.code() == Some(2) && String::from_utf8_lossy(&zero.stderr).contains("--per")
    );
    let error = complaint(run("--per 60", &[line_at("noon", 200)]));
    assert!(error.contains("no time can be read, from line 1 on; expected [03/Mar"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_live_log_gives_each_row_as_it_closes_and_a_signal_marks_the_open_ones() {
    use std::io::Write;
    use std::process::Stdio;

    let mut command = example("access_log");
    command.args(["-", "--per", "60"]).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut running = Running::start(&mut command);
    let mut stdin = running.child.stdin.take().unwrap();
    write!(stdin, "{}{}", line("09:00:01", 500), line("09:02:00", 200)).unwrap();
    assert!(running.line().starts_with("window"));
    assert_eq!(squeezed(&running.line()), "2026-03-03T09:00:00Z 1 1 10");

    signal(&running, rustix::process::Signal::INT);
    assert_eq!(exit_of(&mut running).status.code(), Some(130));
    assert_eq!(squeezed(&running.line()), "2026-03-03T09:02:00Z 1 0 10 cut short");
}
