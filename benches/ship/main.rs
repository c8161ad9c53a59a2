//! Times `ship` beside rsyslog, from the start of each until the receiver has every line of one log.
//! Its argument is the path of a release build of `ship`, and `rsyslogd` must be on the PATH.

mod receiver;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use receiver::{DIGITS, MARK, Protocol, receive};

const LINES: usize = 5_000_000;
const PATIENCE: Duration = Duration::from_secs(120);

fn write_log(path: &Path) -> io::Result<()> {
    let mut log = BufWriter::new(File::create(path)?);
    // One more, since `ship` waits a second to see whether a stack trace follows the last line.
    for line in 0..=LINES {
        let (second, user, took) = (line / 1_000 % 60, line * 7_919 % 100_000, line % 977);
        write!(log, "2026-03-03T09:00:{second:02}Z INFO shop.orders GET /users/{user}/orders ")?;
        writeln!(log, "status=200 took={took}ms {}{line:0DIGITS$}", char::from(MARK))?;
    }
    log.into_inner()?.sync_all()
}

fn ship(program: &Path, log: &Path, folder: &Path, port: u16) -> Command {
    let mut ship = Command::new(program);
    ship.arg(log).arg(format!("http://127.0.0.1:{port}/")).env("NO_PROXY", "*");
    ship.arg("--position").arg(folder.join("position"));
    ship
}

/// It sends each line as it is, which is less work than any of its usual formats. With its
/// default queue it takes several times as long.
fn rsyslog(log: &Path, folder: &Path, port: u16) -> io::Result<Command> {
    let settings = format!(
        r#"global(workDirectory={folder:?})
module(load="imfile")
template(name="line" type="string" string="%rawmsg%\n")
ruleset(name="forward" queue.type="FixedArray" queue.size="100000" queue.dequeueBatchSize="4096") {{
    action(type="omfwd" target="127.0.0.1" port="{port}" protocol="tcp" template="line")
}}
input(type="imfile" file={log:?} tag="app" ruleset="forward")
"#
    );
    let file = folder.join("rsyslog.conf");
    fs::write(&file, settings)?;
    let mut rsyslog = Command::new("rsyslogd");
    rsyslog.arg("-n").arg("-f").arg(file).arg("-i").arg(folder.join("pid"));
    Ok(rsyslog)
}

fn time(
    folder: &Path,
    protocol: Protocol,
    sender: impl FnOnce(u16) -> io::Result<Command>,
) -> io::Result<Duration> {
    fs::create_dir(folder)?;
    let (listener, (done, ended)) = (TcpListener::bind("127.0.0.1:0")?, mpsc::channel());
    let mut sender = sender(listener.local_addr()?.port())?;
    thread::spawn(move || done.send(receive(&listener, protocol, LINES).map(|()| listener)));
    let (start, mut child) = (Instant::now(), sender.spawn()?);
    let (received, took) = (ended.recv_timeout(PATIENCE), start.elapsed());
    child.kill()?;
    child.wait()?;
    fs::remove_dir_all(folder)?;
    received.map_err(|_| io::Error::other("not every line arrived once"))?.map(|_listener| took)
}

fn compare(program: &Path, scratch: &Path) -> io::Result<()> {
    let (log, folder) = (scratch.join("app.log"), scratch.join("state"));
    write_log(&log)?;
    println!("{LINES} lines, {} MB", log.metadata()?.len() / 1_000_000);
    // It is so short that one run would be mostly noise.
    let run = |_| time(&folder, Protocol::Http, |port| Ok(ship(program, &log, &folder, port)));
    let mut runs = (0..3).map(run).collect::<io::Result<Vec<_>>>()?;
    runs.sort();
    println!("ship    {:>7.2?}, the median of {runs:.2?}", runs[1]);
    let took = time(&folder, Protocol::Tcp, |port| rsyslog(&log, &folder, port))?;
    println!("rsyslog {took:>7.2?}, {:.1} times as long", took.div_duration_f64(runs[1]));
    Ok(())
}

fn main() -> io::Result<()> {
    let program = env::args_os().nth(1).ok_or(io::Error::other("give the path of `ship`"))?;
    let scratch = env::temp_dir().join(format!("ship-benchmark-{}", process::id()));
    fs::create_dir(&scratch)?;
    compare(&PathBuf::from(program), &scratch).and(fs::remove_dir_all(&scratch))
}
