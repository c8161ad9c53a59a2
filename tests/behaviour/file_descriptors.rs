//! A sink on `/dev/stdout` or `/dev/fd/N` writes what a pipe would have carried.

use std::fs;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::Stdio;

use recipience::{Error, sink, source};

use crate::child::*;
use crate::support::*;

/// More than a pipe or a socket holds.
fn rows() -> String {
    (0..200_000).map(|n| format!("{n}\n")).collect()
}

async fn write_with_both_sinks(path: &str) -> Result<(), Error> {
    for out in [sink::file(path), sink::append(path)] {
        within(below(source::iter([rows()]), |wire| wire.pipe(out)).1).await?;
    }
    Ok(())
}

#[test]
fn standard_output_gets_the_same_bytes_whatever_it_is() {
    in_child(async |path| {
        println!("head");
        write_with_both_sinks(&path).await.unwrap();
        println!("foot");
    });
    let expected = format!("head\n{0}{0}foot\n", rows());
    for path in ["/dev/stdout", "/dev/fd/1", "/proc/thread-self/fd/1"] {
        let mut piped = this_test(path).stdout(Stdio::piped()).spawn().unwrap();
        let through_a_pipe = std::io::read_to_string(piped.stdout.take().unwrap()).unwrap();
        assert_passes(piped);
        assert!(through_a_pipe.ends_with(&expected));

        let file = tempfile::NamedTempFile::new().unwrap();
        assert_passes(this_test(path).stdout(file.reopen().unwrap()).spawn().unwrap());
        assert!(fs::read_to_string(&file).unwrap() == through_a_pipe, "{path} as a file");

        let (ours, theirs) = UnixStream::pair().unwrap();
        let child = this_test(path).stdout(OwnedFd::from(theirs)).spawn().unwrap();
        assert!(std::io::read_to_string(ours).unwrap() == through_a_pipe, "{path} as a socket");
        assert_passes(child);
    }
}

#[test]
fn a_descriptor_that_does_not_block_is_waited_for() {
    in_child(async |path| write_with_both_sinks(&path).await.unwrap());
    let (ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let child = this_test("/dev/stdout").stdout(OwnedFd::from(theirs)).spawn().unwrap();
    let bytes: Vec<_> = std::io::BufReader::with_capacity(64, ours).bytes().flatten().collect();
    assert_passes(child);
    assert!(bytes.ends_with(rows().repeat(2).as_bytes()));
}

#[tokio::test]
async fn any_other_descriptor_goes_on_after_what_the_sink_wrote() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"head\n").unwrap();
    write_with_both_sinks(&format!("/dev/fd/{}", file.as_raw_fd())).await.unwrap();
    file.write_all(b"foot\n").unwrap();
    assert!(fs::read_to_string(&file).unwrap() == format!("head\n{0}{0}foot\n", rows()));
}

#[tokio::test(start_paused = true)]
async fn a_closed_descriptor_or_a_sockets_file_is_refused_at_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("socket");
    let _listener = UnixListener::bind(&socket).unwrap();
    for (path, cause) in [(socket, "`sink::writer`"), ("/dev/fd/2000000000".into(), "No such")] {
        for out in [sink::file::<&str>(&path), sink::append(&path)] {
            let silent = source::stream(futures::stream::pending());
            let error = within(below(silent, |wire| wire.pipe(out)).1).await.unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}

#[tokio::test]
async fn writers_that_share_a_pipe_tear_no_item_that_it_can_take_at_once() {
    let cat =
        std::process::Command::new("cat").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut cat = cat.unwrap();
    let (pipe, output) = (cat.stdin.take().unwrap(), cat.stdout.take().unwrap());
    let output = std::thread::spawn(|| std::io::read_to_string(output).unwrap());
    let path = format!("/dev/fd/{}", pipe.as_raw_fd());
    let sinks = [
        ("a", sink::append_lines(&path)),
        ("b", sink::append_lines(&path)),
        ("c", sink::lines(&path)),
    ];
    let flows = sinks.map(|(letter, sink)| {
        let lines = (0..3_000).map(move |n| letter.repeat(if n % 9 == 0 { 4_095 } else { 100 }));
        below(source::iter(lines), |wire| wire.pipe(sink)).1
    });
    futures::future::try_join_all(flows).await.unwrap();
    drop(pipe);
    let output = output.join().unwrap();
    let is_whole =
        |line: &&str| [100, 4_095].contains(&line.len()) && *line == line[..1].repeat(line.len());
    assert_eq!(output.lines().filter(is_whole).count(), 9_000);
    cat.wait().unwrap();
}
