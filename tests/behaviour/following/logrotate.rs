//! Under the real logrotate, while a writer numbers its lines.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use super::*;

const ROTATIONS: usize = 6;

/// Gives how many lines it wrote. The writer reopens the log some lines after each rotation.
fn write_while_rotating(logs: &Logs, directives: &str) -> u32 {
    let config = logs.path("logrotate.conf");
    fs::write(&config, format!("{:?} {{\nrotate 20\n{directives}\n}}\n", logs.log())).unwrap();
    let is_done = AtomicBool::new(false);
    thread::scope(|threads| {
        let writer = threads.spawn(|| {
            let (mut file, mut written) = (logs.writer(), 0);
            while !is_done.load(SeqCst) {
                for _ in 0..20 {
                    file.write_all(format!("line {written}\n").as_bytes()).unwrap();
                    written += 1;
                    thread::sleep(Duration::from_micros(100));
                }
                file = OpenOptions::new().append(true).open(logs.log()).unwrap_or(file);
            }
            written
        });
        for _ in 0..ROTATIONS {
            // logrotate would give a file that nobody has reopened yet to the compressor.
            while fs::metadata(logs.log()).unwrap().len() < 2_000 {
                thread::yield_now();
            }
            let mut logrotate = Command::new("logrotate");
            logrotate.arg("--force").arg("--state").arg(logs.path("state")).arg(&config);
            assert!(logrotate.status().unwrap().success());
        }
        is_done.store(true, SeqCst);
        writer.join().unwrap()
    })
}

/// Gives the lines and the errors that came, and how many lines were written.
async fn followed(directives: &'static str) -> (Vec<String>, Vec<String>, u32, Logs) {
    let logs = Logs::with("first\n");
    let mut reader = logs.follow(Position::start());
    reader.expect(&["first"]).await;
    let mut writing =
        tokio::task::spawn_blocking(move || (write_while_rotating(&logs, directives), logs));
    let mut lines = Vec::new();
    let (written, logs) = loop {
        tokio::select! {
            line = reader.next() => lines.push(line),
            done = &mut writing => break done.unwrap(),
        }
    };
    let (rest, errors) = reader.rest(&logs).await;
    lines.extend(rest);
    (lines, errors, written, logs)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs logrotate"]
async fn when_logrotate_renames_every_line_comes_once_and_in_order() {
    for directives in ["create", "create\ncompress\ndelaycompress"] {
        let (lines, errors, written, _) = followed(directives).await;
        assert_eq!(errors, [""; 0], "{directives}");
        assert!(lines == numbered(0..written), "{directives}: {} of {written}", lines.len());
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs logrotate"]
async fn when_logrotate_truncates_every_line_that_it_kept_comes_once_and_in_order() {
    let (lines, errors, _, logs) = followed("copytruncate").await;
    let number = |line: &str| line.strip_prefix("line ").and_then(|it| it.parse::<u32>().ok());
    let got = Vec::from_iter(lines.iter().map(|line| number(line).expect(line)));
    assert!(got.is_sorted_by(|a, b| a < b));
    let names = (1..=ROTATIONS).map(|n| format!("app.log.{n}")).chain(["app.log".into()]);
    for name in names {
        let kept = fs::read_to_string(logs.path(&name)).unwrap();
        assert!(kept.lines().filter_map(number).all(|n| got.binary_search(&n).is_ok()), "{name}");
    }
    assert!(errors.iter().all(|error| error.contains("between being copied")), "{errors:?}");
}
