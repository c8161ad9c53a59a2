//! Building, starting and stopping the examples.

use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// `cargo test` builds the examples only when it is not told which test to run.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--workspace", "--examples"]);
    build.args(cfg!(feature = "mqtt").then_some("--features=mqtt"));
    build.args(cfg!(feature = "nats").then_some("--features=nats"));
    build.args(cfg!(feature = "ship").then_some("--features=ship"));
    build.args((!cfg!(debug_assertions)).then_some("--release"));
    // ring's build script watches these, so it would be built again here and by the next `cargo test`.
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|n| n.starts_with("CARGO_PKG_") || n == "CARGO_MANIFEST_DIR") {
            build.env_remove(name);
        }
    }
    assert!(build.status().unwrap().success());
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples")
});

pub fn example(name: &str) -> Command {
    Command::new(FOLDER.join(name))
}

pub fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The one line with which a program failed.
pub fn complaint(output: Output) -> String {
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), stderr.lines().count()), (Some(1), 1), "{stderr}");
    stderr
}

/// Killed when dropped.
pub struct Running {
    pub child: Child,
    stdout: BufReader<ChildStdout>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        Self { child, stdout }
    }

    pub fn line(&mut self) -> String {
        (&mut self.stdout).lines().next().expect("it exited").unwrap()
    }

    /// What it prints from here to its exit.
    pub fn rest(&mut self) -> String {
        io::read_to_string(&mut self.stdout).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[cfg(target_os = "linux")]
pub fn signal(running: &Running, signal: rustix::process::Signal) {
    rustix::process::kill_process(rustix::process::Pid::from_child(&running.child), signal)
        .unwrap();
}

/// Its standard error must be piped, and its standard output is left to `Running`.
pub fn exit_of(running: &mut Running) -> Output {
    eventually("it exited", || running.child.try_wait().unwrap().is_some());
    let stderr = io::read_to_string(running.child.stderr.take().unwrap()).unwrap();
    Output { status: running.child.wait().unwrap(), stdout: Vec::new(), stderr: stderr.into() }
}

/// For what another process or the kernel does without telling us.
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !has_happened() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[cfg(target_os = "linux")]
pub fn open_files(process: u32) -> Vec<PathBuf> {
    let descriptors = std::fs::read_dir(format!("/proc/{process}/fd")).unwrap();
    descriptors.flat_map(|descriptor| std::fs::read_link(descriptor?.path())).collect()
}
