//! The stored form of a position.

use std::io::ErrorKind;

use super::*;

/// Version 1, as the first release with `follow` wrote it: after 200 numbered lines, in a log that was rotated once.
const VERSION_1: &str = include_str!("version-1.position");

#[tokio::test]
async fn a_position_of_version_1_still_reads_and_still_knows_its_file() {
    // All but the inode and the times are the same for the same bytes.
    let logs = Logs::with("old\n");
    let mut reader = logs.follow(Position::start());
    reader.expect(&["old"]).await;
    logs.rename();
    logs.append(text_of(&numbered(0..300)));
    reader.expect(&numbered(0..200)).await;
    let of_the_bytes = |text: &str| {
        let numbers = Vec::from_iter(text.split(' ').nth(1).unwrap().split(':'));
        [0, 4, 5].map(|at| numbers[at].to_owned())
    };
    let today = reader.stop().await.to_string();
    assert_eq!(of_the_bytes(&today), of_the_bytes(VERSION_1), "{today}");
    assert_eq!(VERSION_1.parse::<Position>().unwrap().to_string(), VERSION_1.trim_end());
}

#[test]
fn every_damage_is_refused() {
    let text = VERSION_1.trim_end();
    for at in 0..text.len() {
        let other = if &text[at..=at] == "7" { "8" } else { "7" };
        for damaged in [&text[..at], &[&text[..at], other, &text[at + 1..]].concat()] {
            assert_eq!(damaged.parse::<Position>().unwrap_err().kind(), ErrorKind::InvalidData);
        }
    }
    let later = text.replacen("v1", "v2", 1).parse::<Position>().unwrap_err();
    assert!(later.to_string().contains("later release"), "{later}");
}

#[test]
fn loading_gives_the_start_for_no_file_and_names_a_damaged_one() {
    let logs = Logs::new();
    let path = logs.path("saved");
    assert_eq!(Position::load(&path).unwrap(), Position::start());
    fs::write(&path, format!("\u{feff}{}\r\n", VERSION_1.trim_end())).unwrap();
    assert_eq!(Position::load(&path).unwrap(), VERSION_1.parse().unwrap());
    for damaged in [&b""[..], &[0; 90], b"\xff"] {
        fs::write(&path, damaged).unwrap();
        assert!(Position::load(&path).unwrap_err().to_string().contains("saved: "));
    }
}
