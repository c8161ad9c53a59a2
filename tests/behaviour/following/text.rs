//! A follower reads text as `source::lines` does, from any line on.

use std::io;

use futures::TryStreamExt;
use recipience::{ErrorKind, source};

use super::*;
use crate::support::failure;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(unit).collect()
}

fn spellings() -> Vec<Vec<u8>> {
    let text = format!("a\r\n\r\nb\rcafé 🦀\n\u{feff}joined\n{}\r\nz\n", "é".repeat(40_000));
    let with_mark = format!("\u{feff}{text}").into_bytes();
    vec![utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), with_mark, text.into()]
}

#[tokio::test]
async fn it_resumes_after_every_line_of_every_encoding() {
    for (bytes, ends_line) in
        spellings().into_iter().flat_map(|it| [(it.clone(), true), (it, false)])
    {
        let (logs, options) = (Logs::with(bytes), LineOptions::new().cr_ends_line(ends_line));
        let lines: Vec<_> =
            options.clone().file(logs.log()).into_outlet().try_collect().await.unwrap();
        let mut position = Position::start();
        for line in lines {
            let mut reader = logs.follow_with(options.clone(), position);
            reader.expect(&[line]).await;
            position = reader.stop().await;
        }
    }
}

#[tokio::test]
async fn it_waits_for_a_folder_a_file_and_the_rest_of_a_line() {
    let logs = Logs::new();
    let path = logs.path("later/app.log");
    let mut lines = source::follow(&path, Position::end()).convert(Line::into_text).into_outlet();
    let mut is_silent =
        async || tokio::time::timeout(Duration::from_millis(100), lines.next()).await.is_err();
    assert!(is_silent().await);
    fs::create_dir(logs.path("later")).unwrap();
    let mut file = File::create(path).unwrap();
    file.write_all(b"caf\xc3").unwrap();
    assert!(is_silent().await);
    file.write_all(b"\xa9\n").unwrap();
    assert_eq!(crate::support::next(&mut lines).await, "café");
}

#[tokio::test]
async fn the_end_is_the_first_line_that_was_not_whole_when_follow_was_called() {
    let spellings: [fn(&str) -> Vec<u8>; 2] =
        [|text| text.into(), |text| utf16(text, u16::to_be_bytes)];
    for spell in spellings {
        let (before, whole) = (spell("old\nhal"), spell("old\nhalf\nnew\n"));
        let logs = Logs::with(&before);
        let mut reader = logs.follow(Position::end());
        logs.append(&whole[before.len()..]);
        reader.expect(&["half", "new"]).await;
    }
}

#[tokio::test]
async fn a_catch_takes_a_bad_or_long_line_and_the_rest_still_come() {
    let logs =
        Logs::with([&b"a\ncaf\xe9\nb\n"[..], &[b'x'; 200_000], b"\n0123456789\nc\n"].concat());
    let mut reader = logs.follow_with(LineOptions::new().max_line_bytes(8), Position::start());
    let errors =
        ["byte 2 is not valid UTF-8", "byte 9 is longer than", "byte 200010 is longer than"];
    reader.expect_rest(&logs, &["a", "b", "c"], &errors).await;

    let options = LineOptions::new().max_line_bytes(8).skip_long_lines(true).lossy(true);
    let mut reader = logs.follow_with(options, Position::start());
    reader.expect_only(&logs, &["a", "caf\u{fffd}", "b", "c", "the last"]).await;
    assert_eq!(reader.flow.stats().nodes()[0].skipped(), 2);
}

#[tokio::test]
async fn without_a_catch_an_error_follows_the_lines_before_it_and_names_the_path() {
    let (bad_line, utf32, folder) =
        (Logs::with(b"a\n\xe9\nb\n"), Logs::with(b"\xff\xfe\0\0a\0\0\0"), Logs::new());
    fs::create_dir(folder.log()).unwrap();
    for (logs, before, kind) in [
        (bad_line, 1, io::ErrorKind::InvalidData),
        (utf32, 0, io::ErrorKind::InvalidData),
        (folder, 0, io::ErrorKind::IsADirectory),
    ] {
        let (lines, error) =
            failure(source::follow(logs.log(), Position::start()).into_outlet()).await;
        let cause = error.downcast_ref::<io::Error>().unwrap();
        assert_eq!((lines.len(), error.kind(), cause.kind()), (before, ErrorKind::Source, kind));
        assert!(error.to_string().contains("app.log"), "{error}");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_drain_ends_it_well_and_its_files_are_closed_by_then() {
    let logs = Logs::with("a\n");
    let is_open = || {
        let mut open = fs::read_dir("/proc/self/fd").unwrap().flatten();
        open.any(|entry| fs::read_link(entry.path()).is_ok_and(|it| it.starts_with(logs.0.path())))
    };
    let mut reader = logs.follow(Position::start());
    reader.expect(&["a"]).await;
    assert!(is_open());
    reader.flow.drain();
    reader.flow.await.unwrap();
    assert!(!is_open());
}
