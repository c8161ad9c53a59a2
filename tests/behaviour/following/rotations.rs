//! Every line that can still be read comes once and in order. Any other case is an error.

use std::time::SystemTime;

use super::*;

const ROTATIONS: [fn(&Logs); 2] = [Logs::rename, Logs::copy_and_truncate];

/// Files of a few bytes, and files that are longer than the head by which they are known.
const SIZES: [u32; 2] = [1, 400];

/// So that what follows has a later time than all before it, as it does outside a test.
fn let_the_clock_tick(logs: &Logs) {
    let now = || {
        fs::write(logs.path("clock"), "tick").unwrap();
        fs::metadata(logs.path("clock")).unwrap().modified().unwrap()
    };
    let before = now();
    while now() == before {}
}

#[tokio::test]
async fn it_follows_each_rotation_while_it_runs() {
    for (rotate, size) in ROTATIONS.into_iter().flat_map(|it| SIZES.map(|size| (it, size))) {
        let logs = Logs::with("");
        let mut reader = logs.follow(Position::start());
        for round in 0..4 {
            let [first, second] = [0, 1]
                .map(|half| numbered((2 * round + half) * size..(2 * round + half + 1) * size));
            logs.append(text_of(&first));
            reader.expect(&first).await;
            logs.append(text_of(&second));
            rotate(&logs);
            reader.expect(&second).await;
        }
        reader.expect_only(&logs, &[""; 0]).await;
    }
}

#[tokio::test]
async fn it_catches_up_on_any_number_of_rotations_while_stopped() {
    for (rotate, size) in ROTATIONS.into_iter().flat_map(|it| SIZES.map(|size| (it, size))) {
        for rotations in 0..4 {
            let logs = Logs::with("long ago\n");
            rotate(&logs);
            logs.append(text_of(&numbered(0..2 * size)));
            let mut reader = logs.follow(Position::start());
            reader.expect(&numbered(0..size)).await;
            let position = reader.stop().await;
            for round in 0..rotations {
                rotate(&logs);
                logs.append(text_of(&numbered((2 + round) * size..(3 + round) * size)));
            }
            let rest = numbered(size..(2 + rotations) * size);
            logs.follow(position).expect_only(&logs, &rest).await;
        }
    }
}

#[tokio::test]
async fn files_with_the_same_first_line_are_told_apart() {
    for rotate in ROTATIONS {
        let logs = Logs::with("time,text\n");
        let position = logs.position_after(&["time,text"]).await;
        for row in ["1,a\n", "2,b\n"] {
            let_the_clock_tick(&logs);
            logs.append(row);
            rotate(&logs);
            logs.append("time,text\n");
        }
        let expected = ["1,a", "time,text", "2,b", "time,text"];
        logs.follow(position).expect_only(&logs, &expected).await;
    }
}

#[tokio::test]
async fn a_new_file_with_a_reused_inode_is_not_taken_for_the_old() {
    for new in ["other\nnew\n", "first\nnew\n"] {
        let logs = Logs::with("first\nunread\n");
        let position = logs.position_after(&["first"]).await;
        fs::remove_file(logs.log()).unwrap();
        let_the_clock_tick(&logs);
        logs.append(new);
        if fs::metadata(logs.log()).unwrap().created().is_ok() || new.starts_with("other") {
            let lines = Vec::from_iter(new.lines());
            logs.follow(position).expect_rest(&logs, &lines, &["after its byte 6"]).await;
        }
    }
}

#[tokio::test]
async fn a_file_that_has_regrown_past_the_position_is_read_from_its_start_after_an_error() {
    let banner = text_of(&numbered(0..200));
    let logs = Logs::with(format!("{banner}old\n"));
    let mut reader = logs.follow(Position::start());
    reader.expect(&[numbered(0..200), vec!["old".into()]].concat()).await;
    let position = reader.stop().await;
    fs::write(logs.log(), format!("{banner}new\nand longer\n")).unwrap();
    let expected = [numbered(0..200), vec!["new".into(), "and longer".into()]].concat();
    logs.follow(position).expect_rest(&logs, &expected, &["was truncated"]).await;
}

#[tokio::test]
async fn a_removal_or_a_truncation_of_a_file_that_has_been_read_is_no_error() {
    let logs = Logs::with("a\n");
    let mut reader = logs.follow(Position::start());
    reader.expect(&["a"]).await;
    logs.append("b\n");
    fs::remove_file(logs.log()).unwrap();
    logs.append("c\nno ending");
    reader.expect(&["b", "c"]).await;
    fs::write(logs.log(), "a longer line than all before\n").unwrap();
    reader.expect_only(&logs, &["no ending", "a longer line than all before"]).await;
}

#[tokio::test]
async fn a_truncation_with_lines_unread_says_from_where_they_are_missing() {
    let logs = Logs::with(text_of(&numbered(0..500_000)));
    let mut reader = logs.follow(Position::start());
    reader.expect(&["line 0"]).await;
    fs::write(logs.log(), "new\n").unwrap();
    let (lines, errors) = reader.rest(&logs).await;
    assert_eq!(lines, [numbered(1..lines.len() as u32), vec!["new".into()]].concat());
    assert!(errors.len() == 1 && errors[0].contains("may be missing"), "{errors:?}");
}

#[tokio::test]
async fn lines_between_a_copy_and_its_truncation_are_reported() {
    for size in SIZES {
        let logs = Logs::with(text_of(&numbered(0..size)));
        let mut reader = logs.follow(Position::start());
        fs::copy(logs.log(), logs.path("app.log.1")).unwrap();
        logs.append("in between\n");
        reader.expect(&[numbered(0..size), vec!["in between".into()]].concat()).await;
        File::create(logs.log()).unwrap();
        reader.expect_rest(&logs, &[""; 0], &["between being copied and being truncated"]).await;
    }
}

#[tokio::test]
async fn the_hole_that_a_writer_leaves_after_a_truncation_is_no_line() {
    let logs = Logs::new();
    let mut writer = File::create(logs.log()).unwrap();
    let mut reader = logs.follow_with(LineOptions::new().max_line_bytes(20), Position::start());
    for round in 0..3 {
        let lines = numbered(round * 10_000..(round + 1) * 10_000);
        writer.write_all(text_of(&lines).as_bytes()).unwrap();
        reader.expect(&lines).await;
        logs.copy_and_truncate();
    }
}

#[tokio::test]
async fn a_writer_may_keep_the_renamed_file_open_for_a_while() {
    let logs = Logs::with("a\n");
    let (mut old, mut reader) = (logs.writer(), logs.follow(Position::start()));
    reader.expect(&["a"]).await;
    logs.rename();
    old.write_all(b"b\n").unwrap();
    reader.expect(&["b"]).await;
    logs.append("c\n");
    reader.expect(&["c"]).await;
    old.write_all(b"late\n").unwrap();
    reader.expect(&["late"]).await;

    let position = reader.stop().await;
    old.write_all(b"later\n").unwrap();
    logs.append("d\n");
    logs.follow(position).expect_only(&logs, &["later", "d"]).await;
}

#[tokio::test]
async fn files_that_are_removed_behind_a_stalled_consumer_are_still_read() {
    let logs = Logs::with(text_of(&numbered(0..200_000)));
    let mut reader = logs.follow(Position::start());
    reader.expect(&["line 0"]).await;
    fs::remove_file(logs.log()).unwrap();
    logs.append("new\n");
    reader.expect_only(&logs, &[numbered(1..200_000), vec!["new".into()]].concat()).await;
}

#[cfg(unix)]
#[tokio::test]
async fn it_follows_a_link_that_is_switched_while_it_runs_or_is_stopped() {
    let logs = Logs::new();
    fs::create_dir(logs.path("days")).unwrap();
    fs::write(logs.path("days/web2-10.log"), "of another log\n").unwrap();
    let switch = |day: u32| {
        let_the_clock_tick(&logs);
        fs::write(logs.path("days/web2-10.log"), "of another log\n").unwrap();
        fs::write(logs.path(&format!("days/web1-{day}.log")), format!("day {day}\n")).unwrap();
        std::os::unix::fs::symlink(format!("days/web1-{day}.log"), logs.path("link")).unwrap();
        fs::rename(logs.path("link"), logs.log()).unwrap();
    };
    switch(8);
    let mut reader = logs.follow(Position::start());
    reader.expect(&["day 8"]).await;
    switch(9);
    reader.expect(&["day 9"]).await;
    let position = reader.stop().await;
    logs.append("unread\n");
    (10..=11).for_each(switch);
    logs.follow(position).expect_only(&logs, &["unread", "day 10", "day 11"]).await;
}

#[tokio::test]
async fn rotated_files_are_found_under_the_usual_names_and_no_other_file_is() {
    for [older, newer] in [
        ["app.log-20260228", "app.log-20260301"],
        ["app.2026-02-28.log", "app.2026-03-01.log"],
        ["app-2026-02-28T23-59-59.000.log", "app-2026-03-01T00-00-00.000.log"],
        ["app.log.1", "app.log.2"],
    ] {
        let logs = Logs::with("a\nb\n");
        let position = logs.position_after(&["a"]).await;
        for (name, next) in [(older, "c\n"), (newer, "d\n")] {
            fs::rename(logs.log(), logs.path(name)).unwrap();
            let_the_clock_tick(&logs);
            for other in ["app.log.position", "app-1.log", "app2.log.1", "error.log.1"] {
                fs::write(logs.path(other), "of another file\n").unwrap();
            }
            logs.append(next);
        }
        logs.follow(position).expect_only(&logs, &["b", "c", "d"]).await;
    }
}

#[tokio::test]
async fn a_compressed_file_is_named_only_if_its_lines_are_missing() {
    let compress = |logs: &Logs, name: &str, keeps_time: bool| {
        let time = fs::metadata(logs.path(name)).unwrap().modified().unwrap();
        let packed = File::create(logs.path(&format!("{name}.gz"))).unwrap();
        packed.set_modified(if keeps_time { time } else { SystemTime::now() }).unwrap();
        fs::remove_file(logs.path(name)).unwrap();
    };
    for keeps_time in [true, false] {
        let logs = Logs::with("a\n");
        let mut reader = logs.follow(Position::start());
        reader.expect(&["a"]).await;
        fs::rename(logs.log(), logs.path("app.log.3")).unwrap();
        compress(&logs, "app.log.3", keeps_time);
        logs.append("b\n");
        reader.expect(&["b"]).await;

        let position = reader.stop().await;
        fs::rename(logs.log(), logs.path("app.log.2")).unwrap();
        let_the_clock_tick(&logs);
        fs::write(logs.path("app.log.1"), "missing\n").unwrap();
        compress(&logs, "app.log.1", keeps_time);
        let_the_clock_tick(&logs);
        logs.append("");
        logs.follow(position).expect_rest(&logs, &[""; 0], &["app.log.1.gz are missing"]).await;
    }
}

#[tokio::test]
async fn a_copy_is_read_once_and_an_archive_or_a_backup_not_at_all() {
    let logs = Logs::with(text_of(&numbered(0..400)));
    let mut reader = logs.follow(Position::start());
    reader.expect(&numbered(0..400)).await;
    fs::copy(logs.log(), logs.path("app.log.archive")).unwrap();
    logs.copy_and_truncate();
    logs.append(text_of(&numbered(400..800)));
    reader.expect(&numbered(400..800)).await;
    for name in ["app.log.archive", "app.log.1"] {
        OpenOptions::new().append(true).open(logs.path(name)).unwrap().write_all(b"no\n").unwrap();
    }
    fs::remove_file(logs.path("app.log.1")).unwrap();
    let_the_clock_tick(&logs);
    fs::copy(logs.log(), logs.path("app.log.20260301")).unwrap();
    let_the_clock_tick(&logs);
    logs.rename();
    reader.expect_only(&logs, &[""; 0]).await;
}

#[tokio::test]
async fn a_file_that_is_rotated_by_a_copy_and_a_removal_is_finished_in_the_copy() {
    let logs = Logs::with(text_of(&numbered(0..400)));
    let mut reader = logs.follow(Position::start());
    reader.expect(&numbered(0..300)).await;
    let position = reader.stop().await;
    fs::copy(logs.log(), logs.path("app.log.1")).unwrap();
    fs::remove_file(logs.log()).unwrap();
    let_the_clock_tick(&logs);
    logs.append("");
    logs.follow(position).expect_only(&logs, &numbered(300..400)).await;
}

/// Only the last four bytes matter, which are the length.
fn gzip(logs: &Logs, name: &str) {
    let metadata = fs::metadata(logs.path(name)).unwrap();
    let mut packed = File::create(logs.path(&format!("{name}.gz"))).unwrap();
    packed.write_all(&(metadata.len() as u32).to_le_bytes()).unwrap();
    packed.set_modified(metadata.modified().unwrap()).unwrap();
    fs::remove_file(logs.path(name)).unwrap();
}

#[tokio::test]
async fn a_gzipped_file_is_an_error_only_if_it_has_lines_after_the_position() {
    for (rotate, unread) in ROTATIONS.into_iter().flat_map(|it| [(it, ""), (it, "unread\n")]) {
        let logs = Logs::with("a\n");
        let position = logs.position_after(&["a"]).await;
        logs.append(unread);
        for _quiet_day in 0..2 {
            let_the_clock_tick(&logs);
            rotate(&logs);
        }
        ["app.log.1", "app.log.2"].into_iter().for_each(|name| gzip(&logs, name));
        let errors = ["after its byte 2 may be missing"].repeat(unread.lines().count());
        logs.follow(position).expect_rest(&logs, &[""; 0], &errors).await;
    }
}

#[tokio::test]
async fn late_lines_in_a_file_that_has_been_gzipped_are_reported() {
    for late in ["", "late\n"] {
        let logs = Logs::with("a\n");
        let (mut old, mut reader) = (logs.writer(), logs.follow(Position::start()));
        reader.expect(&["a"]).await;
        logs.rename();
        logs.append("b\n");
        reader.expect(&["b"]).await;
        let position = reader.stop().await;
        old.write_all(late.as_bytes()).unwrap();
        gzip(&logs, "app.log.1");
        let errors = ["the file before"].repeat(late.lines().count());
        logs.follow(position).expect_rest(&logs, &[""; 0], &errors).await;
    }
}

#[tokio::test]
async fn a_catch_takes_a_file_in_a_refused_encoding_and_the_next_file_is_read() {
    let logs = Logs::with("a\0b\0\n\0");
    let mut reader = logs.follow(Position::start());
    let error = reader.errors.next().await.unwrap().unwrap();
    assert!(error.to_string().contains("UTF-16 without"), "{error}");
    logs.append("c\0\n\0");
    logs.rename();
    reader.expect_only(&logs, &[""; 0]).await;
}

#[tokio::test]
async fn a_copy_of_the_old_file_that_is_made_after_the_new_one_is_not_read_again() {
    for size in SIZES {
        let logs = Logs::with(text_of(&numbered(0..size)));
        let mut reader = logs.follow(Position::start());
        reader.expect(&numbered(0..size)).await;
        fs::rename(logs.log(), logs.path("app.log.tmp")).unwrap();
        logs.append("");
        let_the_clock_tick(&logs);
        fs::write(logs.path("app.log.1"), fs::read(logs.path("app.log.tmp")).unwrap()).unwrap();
        fs::remove_file(logs.path("app.log.tmp")).unwrap();
        reader.expect_only(&logs, &[""; 0]).await;
    }
}
