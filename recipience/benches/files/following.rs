//! How soon a follower has a new line, and what it costs while there is none, beside `tail -F`.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use futures::StreamExt;
use recipience::source::{self, Line, Position};
use tokio::process::Command;
use tokio::time::sleep;

use crate::support::quantile;

const LINES: usize = 500;
const LINES_PER_ROTATION: usize = 50;
const IDLE: Duration = Duration::from_secs(10);

/// In microseconds, of all its threads.
fn cpu_time(process: &str) -> f64 {
    let threads = fs::read_dir(format!("/proc/{process}/task")).unwrap();
    let nanoseconds = threads.map(|thread| {
        let times = fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
        times.split(' ').next().unwrap().parse::<f64>().unwrap()
    });
    nanoseconds.sum::<f64>() / 1e3
}

pub async fn run(folder: &Path) {
    let logs = ["ours.log", "tail.log"].map(|name| folder.join(name));
    let mut files = logs.each_ref().map(|log| File::create(log).unwrap());
    let mut tail = Command::new("tail");
    tail.args(["-n+1", "-F"]).arg(&logs[1]).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut tail = tail.kill_on_drop(true).spawn().unwrap();
    let mut readers = [
        source::follow(&logs[0], Position::start()).convert(Line::into_text).into_outlet(),
        source::reader_lines(tail.stdout.take().unwrap()).into_outlet(),
    ];

    let mut delays = [Vec::new(), Vec::new()];
    for (number, which) in (0..=LINES).flat_map(|number| [(number, 0), (number, 1)]) {
        sleep(Duration::from_millis(5)).await;
        if number % LINES_PER_ROTATION == 1 {
            fs::rename(&logs[which], logs[which].with_extension("log.1")).unwrap();
            files[which] = File::create(&logs[which]).unwrap();
        }
        let began = Instant::now();
        files[which].write_all(format!("{number}\n").as_bytes()).unwrap();
        assert_eq!(readers[which].next().await.unwrap().unwrap(), number.to_string());
        // The first line waits for the start.
        delays[which].extend((number > 0).then(|| began.elapsed().as_secs_f64() * 1e6));
    }
    for (name, fraction) in [("median", 0.5), ("longest", 1.0)] {
        let [ours, theirs] = delays.each_mut().map(|delays| quantile(delays, fraction));
        println!("follow, {name} delay: {ours:.0} µs, {:.2}x tail -F ({theirs:.0})", theirs / ours);
    }

    let processes = ["self".to_owned(), tail.id().unwrap().to_string()];
    let before = processes.each_ref().map(|process| cpu_time(process));
    sleep(IDLE).await;
    let [ours, theirs] =
        [0, 1].map(|at| (cpu_time(&processes[at]) - before[at]) / IDLE.as_secs_f64());
    println!("follow, idle: {ours:.0} µs of CPU a second, and tail -F {theirs:.0}");
}
