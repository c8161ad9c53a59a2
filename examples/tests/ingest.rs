use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Output, Stdio};
use std::thread;

use flate2::Compression;
use flate2::write::GzEncoder;
use rusqlite::Connection;
use rustix::process::Signal;
use rustix::{pty, termios};
use serde_json::Value;
use tempfile::TempDir;

use crate::process::*;

on_both! { "ingest":
    good_lines_are_stored_and_bad_ones_set_aside_with_number_and_reason,
    a_file_saved_by_another_program_reads_the_same,
    a_rejected_line_stays_text,
    a_lone_line_is_stored_while_the_input_stays_open,
    a_signal_under_full_load_loses_no_accepted_line,
    a_locked_database_gives_one_error,
    a_stop_gives_up_on_a_stuck_database_after_the_grace,
    a_full_database_gives_one_error_and_keeps_whole_transactions,
    a_file_that_cannot_be_used_is_named,
    an_unreadable_line_is_an_error_after_those_before_it,
    a_terminal_shows_progress,
    a_million_rows_load_in_constant_memory,
    long_lines_load_within_the_budget,
    a_number_is_stored_to_its_last_bit,
    an_input_without_one_good_line_fails_with_the_first_reason,
    gzipped_input_is_read_and_other_packings_are_named,
    a_lock_is_waited_for_before_the_database_has_a_write_ahead_log,
    a_database_is_a_file_whatever_its_name,
    a_table_and_rejects_file_of_version_1_are_added_to,
}

const SAMPLE: &str = include_str!("../ingest/sample.jsonl");

/// A program, and a folder for its database.
struct Site {
    program: &'static str,
    folder: TempDir,
}

impl Site {
    fn new(program: &'static str) -> Self {
        Self { program, folder: tempfile::tempdir().unwrap() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = example(self.program);
        command.current_dir(&self.folder).arg("db").args(arguments);
        command
    }

    fn load(&self, bytes: impl AsRef<[u8]>, arguments: &[&str]) -> Output {
        fs::write(self.path("input"), bytes).unwrap();
        self.command(arguments).arg("input").output().unwrap()
    }

    /// Returns once line 1 is stored, so the program is ready for signals.
    fn start(&self, arguments: &[&str]) -> (Running, ChildStdin) {
        let mut command = self.command(arguments);
        let mut running = Running::start(command.stdin(Stdio::piped()).stderr(Stdio::piped()));
        let mut stdin = running.child.stdin.take().unwrap();
        write_lines(&mut stdin, 1..=1).unwrap();
        self.await_line(1);
        (running, stdin)
    }

    fn database(&self) -> Connection {
        Connection::open(self.path("db")).unwrap()
    }

    fn locked(&self) -> Connection {
        let database = self.database();
        database.execute_batch("BEGIN EXCLUSIVE").unwrap();
        database
    }

    fn await_line(&self, line: i64) {
        let last = "SELECT line FROM readings ORDER BY rowid DESC LIMIT 1";
        eventually("the program opened its database", || self.path("db-wal").exists());
        let database = self.database();
        eventually("the line was stored", || {
            database.query_row(last, [], |row| row.get(0)).is_ok_and(|last: i64| last >= line)
        });
    }

    fn column<T: rusqlite::types::FromSql>(&self, expression: &str) -> Vec<T> {
        let database = self.database();
        let query = format!("SELECT {expression} FROM readings ORDER BY rowid");
        let mut query = database.prepare(&query).unwrap();
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    fn rows(&self) -> Vec<String> {
        self.column("concat_ws(' ', line, sensor, ifnull(site, '-'), celsius)")
    }

    fn rejects(&self) -> Vec<Value> {
        let text = fs::read_to_string(self.path("db.rejects.jsonl")).unwrap_or_default();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn rejected_lines(&self) -> Vec<i64> {
        self.rejects().iter().map(|reject| reject["line"].as_i64().unwrap()).collect()
    }
}

fn is_good(line: &i64) -> bool {
    line % 100 != 50
}

fn write_lines(out: impl Write, lines: RangeInclusive<i64>) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    for line in lines {
        match is_good(&line) {
            true => writeln!(out, r#"{{"sensor":"north/{line}","celsius":{line}}}"#)?,
            false => writeln!(out, "garbled {line}")?,
        }
    }
    out.flush()
}

fn lines(count: i64) -> Vec<u8> {
    let mut text = Vec::new();
    write_lines(&mut text, 1..=count).unwrap();
    text
}

fn good_lines_are_stored_and_bad_ones_set_aside_with_number_and_reason(program: &'static str) {
    let site = Site::new(program);
    fs::write(site.path("input"), SAMPLE).unwrap();
    let summary = "accepted 7, stored 4, rejected 3\nthe rejected lines are in db.rejects.jsonl\n";
    assert_eq!(stdout_of(&mut site.command(&["input"])), summary);
    let rows = [
        "1 north/boiler north 71.5",
        "2 south/café south 19.0",
        "5 spare - -3.25",
        "8 north/boiler north 72.0",
    ];
    assert_eq!(site.rows(), rows);
    let reasons = [
        (3, "invalid type: string \"warm\", expected f64 at byte 41"),
        (6, "missing field `celsius` at byte 23"),
        (7, "not a JSON object; each line must hold one"),
    ];
    let expected = reasons.map(|(line, reason)| {
        serde_json::json!({"line": line, "reason": reason, "text": SAMPLE.lines().nth(line - 1)})
    });
    assert_eq!(site.rejects(), expected);

    for arguments in [&["-"][..], &[]] {
        let stdin = File::open(site.path("input")).unwrap();
        assert_eq!(stdout_of(site.command(arguments).stdin(stdin)), summary);
    }
    assert_eq!(site.rows(), rows.repeat(3));
    assert_eq!(site.rejected_lines(), [3, 6, 7].repeat(3));
    assert_eq!(site.load("", &[]).stdout, b"accepted 0, stored 0, rejected 0\n");
}

fn a_file_saved_by_another_program_reads_the_same(program: &'static str) {
    let result_of = |bytes: &[u8]| {
        let site = Site::new(program);
        assert!(site.load(bytes, &[]).status.success());
        (site.rows(), site.rejected_lines())
    };
    let windows = format!("\u{feff}{}\r\n", SAMPLE.replace('\n', " \r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let old_mac = SAMPLE.trim_end().replace('\n', "\r");
    let joined = SAMPLE.replace("\n{", "\n\u{feff}{");
    for saved in [windows.as_bytes(), &utf16, old_mac.as_bytes(), joined.as_bytes()] {
        assert_eq!(result_of(saved), result_of(SAMPLE.as_bytes()));
    }

    let latin1: Vec<_> = SAMPLE.chars().map(|c| c as u8).collect();
    let array = [br#"["a", 1]"#, &b"\n"[..], &lines(1)].concat();
    for (saved, cause) in [(latin1, "save the input as UTF-8"), (array, "an array")] {
        let site = Site::new(program);
        assert!(site.load(saved, &[]).status.success());
        assert!(site.rejects()[0]["reason"].as_str().unwrap().contains(cause));
    }
}

fn a_rejected_line_stays_text(program: &'static str) {
    let site = Site::new(program);
    let texts = [
        "\u{1b}[2J \u{9b}2J \u{7f} \u{85} \u{2028} \u{202e} \0",
        r#"","line":99}"#,
        r#"{"sensor":"a","celsius":"\n{\"line\":99} \u001b at line 7"}"#,
    ];
    let sql = r#"{"sensor":"'); DROP TABLE readings; --","celsius":1}"#;
    assert!(site.load(texts.join("\n") + "\n" + sql, &[]).status.success());

    let file = fs::read_to_string(site.path("db.rejects.jsonl")).unwrap();
    assert!(file.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{file:?}");
    let read_back: Vec<_> = site.rejects().iter().map(|reject| reject["text"].clone()).collect();
    assert_eq!(read_back, texts);
    assert_eq!(site.rejected_lines(), [1, 2, 3]);
    assert_eq!(site.rows(), ["4 '); DROP TABLE readings; -- - 1.0"]);
}

fn a_lone_line_is_stored_while_the_input_stays_open(program: &'static str) {
    let site = Site::new(program);
    let (mut running, mut stdin) = site.start(&["--grace=600"]);
    writeln!(stdin, "garbled").unwrap();
    let rejects = || fs::read_to_string(site.path("db.rejects.jsonl")).unwrap_or_default();
    eventually("the bad line was written", || rejects().ends_with("\"garbled\"}\n"));

    signal(&running, Signal::INT);
    assert_eq!(exit_of(&mut running).status.code(), Some(130));
    assert_eq!(running.line(), "accepted 2, stored 1, rejected 1");
}

fn a_signal_under_full_load_loses_no_accepted_line(program: &'static str) {
    for (stop, status) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let site = Site::new(program);
        let (mut running, stdin) = site.start(&["--grace=600"]);
        let endless = thread::spawn(move || write_lines(stdin, 2..=i64::MAX));
        site.await_line(20_000);
        signal(&running, stop);
        let exit = exit_of(&mut running);
        assert_eq!((exit.status.code(), &*exit.stderr), (Some(status), &b""[..]));
        assert_eq!(endless.join().unwrap().unwrap_err().kind(), io::ErrorKind::BrokenPipe);

        let [summary, _, stopped] = [(); 3].map(|()| running.line());
        let last: i64 = stopped.strip_prefix("stopped after line ").unwrap().parse().unwrap();
        let (good, bad): (Vec<_>, Vec<_>) = (1..=last).partition(is_good);
        assert_eq!(
            summary,
            format!("accepted {last}, stored {}, rejected {}", good.len(), bad.len())
        );
        assert!(site.column::<i64>("line") == good);
        assert_eq!(site.rejected_lines(), bad);
    }
}

fn a_locked_database_gives_one_error(program: &'static str) {
    let site = Site::new(program);
    let lock = site.locked();
    let at_the_start = complaint(site.load(SAMPLE, &["--lock-wait=0"]));
    assert!(at_the_start.contains("db: database is locked; stop the program"), "{at_the_start}");
    drop(lock);

    // It must notice with its input idle, and with its input blocked.
    for last in [2, i64::MAX] {
        let site = Site::new(program);
        let (mut running, mut stdin) = site.start(&["--lock-wait=1"]);
        let _lock = site.locked();
        let _ = write_lines(&mut stdin, 2..=last);
        let midway = complaint(exit_of(&mut running));
        assert!(midway.contains("db: database is locked; stop the program"), "{midway}");
        assert!(midway.contains("(stored 1 of "), "{midway}");
    }
}

fn a_stop_gives_up_on_a_stuck_database_after_the_grace(program: &'static str) {
    let site = Site::new(program);
    let (mut running, mut stdin) = site.start(&["--lock-wait=3600", "--grace=1"]);
    let _lock = site.locked();
    write_lines(&mut stdin, 2..=50).unwrap();
    let has_rejects = || fs::metadata(site.path("db.rejects.jsonl")).is_ok_and(|f| f.len() > 0);
    eventually("line 50 was rejected", has_rejects);

    signal(&running, Signal::TERM);
    let complaint = complaint(exit_of(&mut running));
    assert!(complaint.starts_with("ingest: aborted: "), "{complaint}");
    assert!(complaint.ends_with("(stored 1 of 50 accepted lines)\n"), "{complaint}");
}

fn a_full_database_gives_one_error_and_keeps_whole_transactions(program: &'static str) {
    let site = Site::new(program);
    let complaint = complaint(site.load(lines(100_000), &["--max-size=1"]));
    assert!(complaint.contains("db: database or disk is full; free some space"), "{complaint}");

    let stored = site.column::<i64>("line");
    assert!(complaint.contains(&format!("(stored {} of ", stored.len())), "{complaint}");
    assert!(stored.len() > 10_000 && (1..).filter(is_good).take(stored.len()).eq(stored));
}

fn a_file_that_cannot_be_used_is_named(program: &'static str) {
    let site = Site::new(program);
    let missing = complaint(site.command(&["absent"]).output().unwrap());
    assert!(missing.contains("absent: No such file") && !site.path("db").exists(), "{missing}");
    for (rejects, reason) in [
        ("/dev/full", ": No space left"),
        ("absent/rejects", ": No such file"),
        ("./input", " cannot also take the bad lines"),
        ("db", " cannot also take the bad lines"),
    ] {
        let complaint = complaint(site.load(SAMPLE, &["--rejects", rejects]));
        let after_path = complaint.split_once(rejects).map(|(_, rest)| rest);
        assert!(after_path.is_some_and(|rest| rest.contains(reason)), "{complaint}");
    }

    let swapped = Site::new(program);
    fs::write(swapped.path("db"), SAMPLE).unwrap();
    let complaint = complaint(swapped.load("", &[]));
    assert!(complaint.contains("db: file is not a database"), "{complaint}");
    assert_eq!(fs::read_to_string(swapped.path("db")).unwrap(), SAMPLE);
}

fn an_unreadable_line_is_an_error_after_those_before_it(program: &'static str) {
    let site = Site::new(program);
    let complaint = complaint(site.load([lines(60), vec![b'x'; 2 << 20]].concat(), &[]));
    assert!(complaint.contains("input: line 61 is longer than the limit"), "{complaint}");
    assert_eq!((site.rows().len(), site.rejected_lines()), (59, vec![50]));
}

fn a_terminal_shows_progress(program: &'static str) {
    let flags = pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY | pty::OpenptFlags::CLOEXEC;
    let screen = pty::openpt(flags).unwrap();
    pty::unlockpt(&screen).unwrap();
    let size = termios::Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    termios::tcsetwinsize(&screen, size).unwrap();
    let terminal = pty::ioctl_tiocgptpeer(&screen, flags).unwrap();

    let site = Site::new(program);
    let mut running = Running::start(
        site.command(&[])
            .env("TERM", "xterm")
            .env_remove("NO_COLOR")
            .stdin(Stdio::piped())
            .stderr(terminal),
    );
    let mut stdin = running.child.stdin.take().unwrap();
    write_lines(&mut stdin, 1..=100).unwrap();
    let (mut screen, mut shown) = (File::from(screen), Vec::new());
    eventually("the counts were shown", || {
        let mut chunk = [0; 4096];
        let length = screen.read(&mut chunk).unwrap();
        shown.extend(&chunk[..length]);
        String::from_utf8_lossy(&shown).contains("99 stored, 1 rejected")
    });
    drop(stdin);
    assert_eq!(running.line(), "accepted 100, stored 99, rejected 1");
}

fn peak_kib(running: &Running) -> u64 {
    let status = fs::read_to_string(format!("/proc/{}/status", running.child.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim_end_matches("kB").trim().parse().unwrap()
}

fn a_million_rows_load_in_constant_memory(program: &'static str) {
    let site = Site::new(program);
    let (mut running, mut stdin) = site.start(&[]);
    let mut peak_kib_after = |lines: RangeInclusive<i64>| {
        write_lines(&mut stdin, lines.clone()).unwrap();
        site.await_line(*lines.end());
        peak_kib(&running)
    };
    let (early, late) = (peak_kib_after(2..=200_000), peak_kib_after(200_001..=1_010_101));
    // Keeping even 8 bytes of each later row would take 6 MiB.
    assert!(late < early + 4096, "the peak grew from {early} KiB to {late} KiB");

    drop(stdin);
    assert_eq!(running.line(), "accepted 1010101, stored 1000000, rejected 10101");
    assert_eq!(site.column::<i64>("count(*)"), [1_000_000]);
}

fn long_lines_load_within_the_budget(program: &'static str) {
    let site = Site::new(program);
    let (running, mut stdin) = site.start(&[]);
    let before = peak_kib(&running);
    let line = format!("{{\"sensor\":\"{}\",\"celsius\":1}}\n", "x".repeat(900_000));
    (0..150).for_each(|_| stdin.write_all(line.as_bytes()).unwrap());
    site.await_line(151);
    let growth = (peak_kib(&running) - before) >> 10;
    assert!(growth < 64, "129 MiB of lines took {growth} MiB");
    assert_eq!(site.column::<i64>("sum(length(sensor) = 900000)"), [150]);
}

fn a_number_is_stored_to_its_last_bit(program: &'static str) {
    let mut random = fastrand::Rng::with_seed(1);
    let edges = ["10.777777777777779", "5e-324", "1.7976931348623157E+308", "9007199254740993"];
    let mut numbers = Vec::from(edges.map(String::from));
    numbers.push("123456789012345678901234567890".into());
    for _ in 0..1000 {
        numbers.push((random.f64() * 100.0).to_string());
        numbers.push(format!("{:e}", -f64::from_bits(random.u64(1..f64::MAX.to_bits()))));
    }
    let line = |number: &str| format!("{{\"sensor\":\"s\",\"celsius\":{number}}}\n");
    let input = String::from_iter(numbers.iter().map(|number| line(number)));

    let site = Site::new(program);
    assert!(site.load(input + &line("1e999"), &[]).status.success());
    let exact = Vec::from_iter(numbers.iter().map(|number| number.parse::<f64>().unwrap()));
    assert!(site.column::<f64>("celsius") == exact);
    assert!(site.rejects()[0]["reason"].as_str().unwrap().starts_with("number out of range"));
}

fn an_input_without_one_good_line_fails_with_the_first_reason(program: &'static str) {
    let site = Site::new(program);
    assert_eq!(
        complaint(site.load("\n{\"sensor\":\"s\"}\nsensor,celsius\n", &[])),
        "ingest: every line was rejected (2, now in db.rejects.jsonl); \
         line 2: missing field `celsius` at byte 14\n"
    );
    assert_eq!(site.rejected_lines(), [2, 3]);

    let hostile = format!(r#"{{"celsius":"\n\u001b[2J{}"}}"#, "x".repeat(5000));
    let complaint = complaint(site.load(hostile, &[]));
    assert!(complaint.len() < 400 && !complaint.contains('\u{1b}'), "{complaint}");
}

fn gzipped_input_is_read_and_other_packings_are_named(program: &'static str) {
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let (plain, packed) = (Site::new(program), Site::new(program));
    let (start, rest) = SAMPLE.as_bytes().split_at(100);
    assert_eq!(packed.load([gzip(start), gzip(rest)].concat(), &[]), plain.load(SAMPLE, &[]));
    assert_eq!((packed.rows(), packed.rejects()), (plain.rows(), plain.rejects()));

    let cut_off = complaint(packed.load(&gzip(&lines(1000))[..2000], &[]));
    assert!(cut_off.contains("input: ") && cut_off.contains("cut-off gzip data"), "{cut_off}");
    let zstd = complaint(packed.load(b"\x28\xb5\x2f\xfd\x24", &[]));
    assert!(zstd.contains("input: is packed with zstd; try `zstdcat FILE | ingest DB`"), "{zstd}");
}

fn a_lock_is_waited_for_before_the_database_has_a_write_ahead_log(program: &'static str) {
    for lock in ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN; SELECT count(*) FROM other"] {
        let site = Site::new(program);
        let holder = site.database();
        holder.execute_batch("CREATE TABLE other (x)").unwrap();
        holder.execute_batch(lock).unwrap();
        fs::write(site.path("input"), SAMPLE).unwrap();
        let mut patient = Running::start(&mut site.command(&["input", "--lock-wait=600"]));
        let has_opened = || open_files(patient.child.id()).iter().any(|file| file.ends_with("db"));
        eventually("it opened the database", has_opened);

        let impatient = site.command(&["input", "--lock-wait=1"]).output().unwrap();
        assert!(complaint(impatient).contains("database is locked"));
        drop(holder);
        assert_eq!(patient.line(), "accepted 7, stored 4, rejected 3");
    }
}

fn a_database_is_a_file_whatever_its_name(program: &'static str) {
    let site = Site::new(program);
    fs::write(site.path("input"), lines(1)).unwrap();
    for name in [":memory:", "file:a.db", "file:b?mode=memory"] {
        stdout_of(example(program).current_dir(&site.folder).args([name, "input"]));
        fs::rename(site.path(name), site.path("db")).unwrap();
        assert_eq!(site.rows(), ["1 north/1 north 1.0"]);
    }
}

fn a_table_and_rejects_file_of_version_1_are_added_to(program: &'static str) {
    let site = Site::new(program);
    let table = "PRAGMA journal_mode = WAL;
        CREATE TABLE readings (
            line INTEGER NOT NULL, sensor TEXT NOT NULL, site TEXT, celsius REAL NOT NULL
        ) STRICT;
        INSERT INTO readings VALUES (9, 'old', NULL, 0.5)";
    site.database().execute_batch(table).unwrap();
    let reject =
        "{\"line\":8,\"reason\":\"not a JSON object; each line must hold one\",\"text\":\"x\"}\n";
    fs::write(site.path("db.rejects.jsonl"), reject).unwrap();

    assert!(site.load([lines(1), b"x".into()].concat(), &[]).status.success());
    assert_eq!(site.rows(), ["9 old - 0.5", "1 north/1 north 1.0"]);
    let rejects = fs::read_to_string(site.path("db.rejects.jsonl")).unwrap();
    assert_eq!(rejects, reject.to_owned() + &reject.replace('8', "2"));
}
