//! `source::stdin` and `source::stdin_lines`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Stdio};

use recipience::source::{self, LineOptions};

use crate::child::*;
use crate::support::*;

fn with_input(argument: &str, input: &[u8]) -> (Child, ChildStdin) {
    let mut child = this_test(argument).stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(input).unwrap();
    (child, pipe)
}

#[test]
fn it_gives_all_of_the_input_as_bytes_or_as_lines() {
    let text: String = (0..100_000).map(|n| format!("{n}\r\n")).collect();
    in_child(async |form| {
        if form == "bytes" {
            assert!(items(source::stdin().into_outlet()).await.concat() == text.as_bytes());
        } else {
            let lines = LineOptions::new().max_line_bytes(4).skip_long_lines(true).stdin();
            assert!(items(lines.into_outlet()).await.iter().eq(text.lines().take(10_000)));
        }
    });
    for form in ["bytes", "lines"] {
        let (child, pipe) = with_input(form, text.as_bytes());
        drop(pipe);
        assert_passes(child);
    }
}

#[test]
fn a_silent_pipe_does_not_hold_up_the_exit() {
    in_child(async |path| {
        let lines = if path == "-" { source::stdin_lines() } else { source::lines(path) };
        let (mut lines, flow) = below(lines, |wire| wire.outlet());
        assert_eq!(next(&mut lines).await, "first");
        drop(lines);
        flow.await.unwrap();
    });
    for path in ["-"].into_iter().chain(cfg!(target_os = "linux").then_some("/dev/stdin")) {
        let (child, _kept_open) = with_input(path, b"first\n");
        assert_passes(child);
    }
}

#[test]
fn a_drain_ends_it_well_and_what_comes_later_is_left_for_the_next_reader() {
    in_child(async |_| {
        let (mut lines, flow) = below(source::stdin_lines(), |wire| wire.outlet());
        assert_eq!(next(&mut lines).await, "first");
        flow.drain();
        flow.await.unwrap();
        eprintln!("drained");
        assert_eq!(std::io::stdin().lines().next().unwrap().unwrap(), "second");
    });
    let (mut child, mut pipe) = with_input("", b"first\n");
    let said = BufReader::new(child.stderr.as_mut().unwrap()).lines().next();
    assert_eq!(said.unwrap().unwrap(), "drained");
    pipe.write_all(b"second\n").unwrap();
    drop(pipe);
    assert_passes(child);
}

#[cfg(target_os = "linux")]
#[test]
fn it_waits_for_a_pipe_that_another_process_has_made_non_blocking() {
    in_child(async |_| {
        rustix::io::ioctl_fionbio(std::io::stdin(), true).unwrap();
        let mut lines = source::stdin_lines().into_outlet();
        assert_eq!(next(&mut lines).await, "one");
        eprintln!("ready");
        assert_eq!(items(lines).await, ["two"]);
    });
    let (mut child, mut pipe) = with_input("", b"one\n");
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    pipe.write_all(b"two\n").unwrap();
    drop(pipe);
    assert_passes(child);
}
