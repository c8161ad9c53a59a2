//! Runs a part of a test in a process of its own, for its standard streams, its exit or its user.

use std::process::{Child, Command, Stdio};
use std::{env, thread};

const ROLE: &str = "RECIPIENCE_TEST_CHILD";

/// The child exits with this once it has run its part, so one that ran no test does not pass.
const PASSED: i32 = 42;

/// Runs the calling test again. There, `in_child` gets `argument`.
pub fn this_test(argument: &str) -> Command {
    this_test_through(&[], argument)
}

/// As `this_test`, started by another program.
pub fn this_test_through(starter: &[&str], argument: &str) -> Command {
    let mut words = starter.iter().map(Into::into).chain([env::current_exe().unwrap()]);
    let mut command = Command::new(words.next().unwrap());
    let name = thread::current().name().expect("a test's own thread").to_owned();
    command.args(words).args([&name, "--exact", "--include-ignored", "--nocapture", "--quiet"]);
    command.env(ROLE, argument).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

/// In the child, runs `part` as `#[tokio::main]` would, and exits. In the parent, does nothing.
pub fn in_child(part: impl AsyncFnOnce(String)) {
    if let Ok(argument) = env::var(ROLE) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(crate::support::within(part(argument)));
        drop(runtime);
        std::process::exit(PASSED);
    }
}

#[track_caller]
pub fn assert_passes(child: Child) {
    crate::support::watched("the child", || {
        let output = child.wait_with_output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(PASSED), "{complaint}");
    });
}
