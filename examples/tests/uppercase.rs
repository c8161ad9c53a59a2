use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::process::*;

fn folder_with(input: impl AsRef<[u8]>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), input).unwrap();
    folder
}

fn uppercase(folder: &TempDir, input: &str) -> Command {
    let mut command = example("uppercase");
    command.current_dir(folder).args([input, "out"]);
    command
}

fn file_count(folder: &TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

#[test]
fn characters_that_straddle_chunks_survive_up_to_the_limit() {
    let text = "aß€é🦀\r\n".repeat(50_000);
    let folder = folder_with(&text);
    stdout_of(uppercase(&folder, "in").arg(format!("--limit={}", text.len())));
    assert!(fs::read_to_string(folder.path().join("out")).unwrap() == text.to_uppercase());
}

#[test]
fn an_input_that_is_too_large_missing_or_not_text_leaves_no_output() {
    let cases: [(&[u8], _, _); 4] = [
        (&[b'a'; 300_001], "in", "larger than the limit of 300000 bytes"),
        (b"", "absent", "absent: No such file"),
        (b"caf\xe9 au lait", "in", "not UTF-8 at byte 3"),
        (b"caf\xc3", "in", "not UTF-8 at byte 3"),
    ];
    for (bytes, input, reason) in cases {
        let folder = folder_with(bytes);
        let complaint =
            complaint(uppercase(&folder, input).arg("--limit=300000").output().unwrap());
        assert!(complaint.contains(reason), "{complaint}");
        assert_eq!(file_count(&folder), 1);
    }
}

#[test]
fn ctrl_c_leaves_nothing_new_and_even_a_kill_leaves_the_earlier_file() {
    for (signal, files_left) in [("INT", 2), ("KILL", 3)] {
        let folder = folder_with("");
        fs::write(folder.path().join("out"), "earlier").unwrap();
        let mut running = Running::start(
            uppercase(&folder, "/dev/stdin").stdin(Stdio::piped()).stderr(Stdio::null()),
        );
        let mut never_closed = running.child.stdin.take().unwrap();
        never_closed.write_all(b"partial text").unwrap();
        let holds_text = |entry: fs::DirEntry| fs::read(entry.path()).unwrap() == b"PARTIAL TEXT";
        eventually("it wrote", || fs::read_dir(&folder).unwrap().flatten().any(holds_text));

        stdout_of(
            Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", running.child.id())),
        );
        eventually("it failed", || {
            running.child.try_wait().unwrap().is_some_and(|status| !status.success())
        });
        assert_eq!(fs::read_to_string(folder.path().join("out")).unwrap(), "earlier");
        assert_eq!(file_count(&folder), files_left);
    }
}
