//! Text as people save it reads like clean text, however it is cut into reads.

use std::io::{self, Read};

use recipience::source::{self, LineOptions};
use tokio::io::AsyncWriteExt;

use crate::support::*;

const LINES: [&str; 4] = ["héllo", "", "\u{10d}\u{a0a} 🦀 \u{feff}", "end"];

struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..self.1])
    }
}

/// The lines and the error, which must not depend on the size of a read.
fn read(options: &LineOptions, bytes: &[u8]) -> (Vec<String>, Option<String>) {
    let outcomes = [1, 2, 3, 5, 4_096].map(|size| {
        let (lines, errors): (Vec<_>, Vec<_>) =
            options.clone().iter(Trickle(bytes, size)).partition(Result::is_ok);
        assert!(errors.len() <= 1);
        let error = errors.into_iter().next().map(|error| error.unwrap_err().to_string());
        (lines.into_iter().flatten().collect::<Vec<_>>(), error)
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    outcomes[0].clone()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn every_ending_and_marked_encoding_gives_the_same_lines() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for ending in ["\n", "\r\n", "\r"] {
        for text in [LINES.join(ending), LINES.join(ending) + ending] {
            let marked = format!("\u{feff}{text}");
            let (little, big) =
                (utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes));
            for bytes in [text.into_bytes(), marked.into_bytes(), little, big] {
                assert_eq!(
                    read(&LineOptions::new(), &bytes),
                    (LINES.map(String::from).into(), None)
                );
                std::fs::write(&file, &bytes).unwrap();
                assert_eq!(items(source::lines(&file).into_outlet()).await, LINES);
                assert_eq!(
                    items(source::reader_lines(io::Cursor::new(bytes)).into_outlet()).await,
                    LINES
                );
            }
        }
    }
}

#[test]
fn empty_texts_and_mixed_endings_have_the_lines_that_an_editor_shows() {
    let cases: [(&[u8], &[&str]); 6] = [
        (b"", &[]),
        (b"\xef\xbb\xbf", &[]),
        (b"\xff\xfe", &[]),
        (b"\n", &[""]),
        (b"\0", &["\0"]),
        (b"a\r\r\nb\n\rc", &["a", "", "b", "", "c"]),
    ];
    for (bytes, expected) in cases {
        let (lines, error) = read(&LineOptions::new(), bytes);
        assert!(lines == expected && error.is_none(), "{bytes:?}: {lines:?} {error:?}");
    }
}

#[test]
fn other_bytes_are_an_error_with_the_lines_number_or_are_read_lossily() {
    let cases: [(&[u8], &str); 4] = [
        (b"a\nb\xe9\n", "line 2 is not valid UTF-8 (byte 0xe9)"),
        (b"a\nb\xf0\x9f", "line 2 is not valid UTF-8 (byte 0xf0)"),
        (b"\xff\xfea\0\n\0b\0\0\xd8\n\0", "line 2 is not valid UTF-16"),
        (b"\xff\xfea\0\n\0b\0c", "line 2 is not valid UTF-16"),
    ];
    for (bytes, message) in cases {
        let (lines, error) = read(&LineOptions::new(), bytes);
        assert_eq!(lines, ["a"]);
        assert!(error.as_ref().unwrap().starts_with(message), "{error:?}");
        assert_eq!(
            read(&LineOptions::new().lossy(true), bytes),
            (vec!["a".into(), "b\u{fffd}".into()], None)
        );
    }
}

#[test]
fn a_text_that_would_be_misread_whole_is_refused_by_name() {
    let utf32: Vec<u8> = "\u{feff}a\n".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    let unmarked = [u16::to_le_bytes, u16::to_be_bytes]
        .map(|order| (utf16("ab\ncd", order), "UTF-16 without"));
    for (bytes, name) in unmarked.into_iter().chain([(utf32, "UTF-32")]) {
        let (lines, error) = read(&LineOptions::new().lossy(true), &bytes);
        assert!(lines.is_empty() && error.unwrap().contains(name));
    }
}

#[test]
fn a_line_may_be_as_long_as_the_limit_and_no_longer() {
    let error = Some("line 2 is longer than the limit of 3 bytes".to_owned());
    assert_eq!(
        read(&LineOptions::new().max_line_bytes(3), b"abc\r\nabcd\n"),
        (vec!["abc".into()], error)
    );
}

#[test]
fn an_endless_line_is_refused_soon_after_the_default_limit() {
    let mut endless = io::repeat(b'x').take(u64::MAX);
    let error = LineOptions::new().iter(&mut endless).next().unwrap().unwrap_err();
    assert_eq!(error.to_string(), "line 1 is longer than the limit of 16777216 bytes");
    assert!(u64::MAX - endless.limit() <= (16 << 20) + 65_536);
}

#[tokio::test]
async fn a_bad_line_in_a_file_names_the_path() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"a\n\xff\n").unwrap();
    let (lines, error) = failure(source::lines(&file).into_outlet()).await;
    assert_eq!(lines, ["a"]);
    assert!(error.to_string().contains(&format!("{}: line 2", file.path().display())), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_line_arrives_without_waiting_for_the_next_byte() {
    let (mut peer, reader) = tokio::io::duplex(64);
    let mut lines = source::reader_lines(reader).into_outlet();
    for (written, line) in [("\n", ""), ("a\r", "a"), ("\nb\n", "b")] {
        peer.write_all(written.as_bytes()).await.unwrap();
        assert_eq!(next(&mut lines).await, line);
    }
}
