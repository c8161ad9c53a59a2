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
fn unmarked_utf16_is_refused_even_if_its_first_line_ends_before_that_shows() {
    for bytes in [utf16("a\nb", u16::to_le_bytes), utf16("\nab", u16::to_be_bytes)] {
        let (lines, error) = read(&LineOptions::new(), &bytes);
        assert!(lines.is_empty() && error.unwrap().contains("UTF-16 without"));
    }
    // A first byte that ends a line is handed on at once, as a terminal needs.
    let bytes = utf16("\nab", u16::to_le_bytes);
    let lines: Vec<_> = LineOptions::new().iter(Trickle(&bytes, 1)).collect();
    assert!(matches!(&lines[..], [Ok(blank), Err(_)] if blank.is_empty()), "{lines:?}");
    assert_eq!(read(&LineOptions::new(), b"a\0\n"), (vec!["a\0".to_owned()], None));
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

#[test]
fn a_long_line_may_be_skipped_and_counted_whatever_ends_it() {
    let cases: [(&[u8], &[&str], u64); 6] = [
        (b"a\n0123456789\nb\n", &["a", "b"], 1),
        (b"012345678\r\n01234567\r\n\r\n", &["01234567", ""], 1),
        (b"012345678\n012345678\nb", &["b"], 2),
        (b"a\n012345678", &["a"], 1),
        (b"012345678\xff\xef\xbb\nb", &["b"], 1),
        (b"0123456789a\0b\0c\0d\0e\0\nb", &["b"], 1),
    ];
    for ((bytes, expected, skipped), cr) in cases.into_iter().flat_map(|c| [(c, true), (c, false)])
    {
        let options = LineOptions::new().max_line_bytes(8).skip_long_lines(true).cr_ends_line(cr);
        for size in 1..=bytes.len() {
            let mut lines = options.clone().iter(Trickle(bytes, size));
            assert_eq!(lines.by_ref().map(Result::unwrap).collect::<Vec<_>>(), expected);
            assert_eq!(lines.skipped(), skipped, "{bytes:?} in reads of {size}");
        }
    }
}

#[test]
fn a_skipped_line_keeps_its_number() {
    let options = LineOptions::new().max_line_bytes(3).skip_long_lines(true);
    let (lines, error) = read(&options, b"long\rb\r\xff");
    assert!(lines == ["b"] && error.unwrap().starts_with("line 3 "));

    let mut lines = options.iter(&b"a\nlong\nb\nlong\n"[..]);
    let skipped = [(); 3].map(|()| (lines.next().is_some(), lines.skipped()));
    assert_eq!(skipped, [(true, 0), (true, 1), (false, 2)]);
}

#[tokio::test]
async fn a_log_that_begins_with_a_hole_is_read_from_its_next_line_and_stats_count_the_first() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, [vec![0; 20 << 20], b"a\nb\nc\n".into()].concat()).unwrap();
    let log = LineOptions::new().skip_long_lines(true).file(&file);
    let (lines, mut flow) = below(log, |wire| wire.outlet());
    assert_eq!(items(lines).await, ["b", "c"]);
    within(&mut flow).await.unwrap();
    let head = stats_of(&flow, "head");
    assert_eq!((head.items_in(), head.skipped(), head.items_out()), (3, 1, 2));
}

#[test]
fn with_only_lf_and_crlf_the_lines_are_those_of_std() {
    let options = LineOptions::new().cr_ends_line(false);
    assert_eq!(read(&options, b"10%\r99%\nnext\n").0, ["10%\r99%", "next"]);
    for number in 0..3u32.pow(6) {
        let text: String = (0..6)
            .map(|place| ['a', '\r', '\n'][(number / 3u32.pow(place) % 3) as usize])
            .collect();
        let fitting = text.lines().take_while(|line| line.len() <= 2);
        let (lines, error) = read(&options.clone().max_line_bytes(2), text.as_bytes());
        assert_eq!(lines, Vec::from_iter(fitting), "{text:?}");
        assert_eq!(error.is_some(), lines.len() < text.lines().count(), "{text:?}");
    }
}

#[test]
fn the_marks_of_joined_files_are_removed_and_do_not_count_towards_the_limit() {
    let joined =
        ["a\r\n", "", "b\n", "\n", "c\r", ""].map(|text| format!("\u{feff}{text}")).concat();
    for bytes in [utf16(&joined, u16::to_le_bytes), utf16(&joined, u16::to_be_bytes), joined.into()]
    {
        let lines = read(&LineOptions::new().max_line_bytes(1), &bytes);
        assert_eq!(lines, (["a", "b", "", "c"].map(String::from).into(), None));
    }
    assert_eq!(read(&LineOptions::new(), "a\n\u{fefc}\n\u{f000}".as_bytes()).0.len(), 3);
}

#[test]
fn skipping_an_endless_line_leaves_the_flow_free_to_stop() {
    struct AlwaysReady;

    impl tokio::io::AsyncRead for AlwaysReady {
        fn poll_read(
            self: std::pin::Pin<&mut Self>,
            _: &mut std::task::Context<'_>,
            buffer: &mut tokio::io::ReadBuf<'_>,
        ) -> std::task::Poll<io::Result<()>> {
            buffer.put_slice(b"endless");
            Ok(()).into()
        }
    }

    watched("an endless line", || {
        paused_runtime().block_on(async {
            let lines = LineOptions::new().max_line_bytes(8).skip_long_lines(true);
            let (_lines, flow) = below(lines.reader(AlwaysReady), |wire| wire.outlet());
            while stats_of(&flow, "head").skipped() == 0 {
                tokio::task::yield_now().await;
            }
            flow.drain();
            flow.await.unwrap();
        });
    });
}
