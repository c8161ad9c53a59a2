//! `sink::lines`, `sink::append_lines` and `sink::checkpoint`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use recipience::sink::Sink;
use recipience::{ErrorKind, Recipience, plumbing, sink, source};
use tempfile::TempDir;

use crate::child::*;
use crate::support::*;

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    (folder, path)
}

fn text_of(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

async fn write<T: Send + 'static>(items: Vec<T>, sink: Sink<T>) {
    within(below(source::iter(items), |wire| wire.pipe(sink)).1).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn lines_replace_a_file_and_appended_lines_add_to_it() {
    let (_folder, path) = place();
    fs::write(&path, "old").unwrap();
    write(vec![1, 2], sink::lines(&path)).await;
    write(vec!["", "three"], sink::append_lines(&path)).await;
    assert_eq!(text_of(&path), "1\n2\n\nthree\n");
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_line_break_is_escaped_and_nothing_else() {
    let items = vec!["a\nb\r\nc\r", "\x0b\x0c\x1c\x1d\x1e", "\u{85}\u{2028}\u{2029}", "\t\\n\0 £€"];
    let lines =
        [r"a\nb\r\nc\r", r"\u000b\u000c\u001c\u001d\u001e", r"\u0085\u2028\u2029", items[3]];
    for sink_at in [sink::lines, sink::append_lines] {
        let (_folder, path) = place();
        write(items.clone(), sink_at(path.clone())).await;
        assert_eq!(text_of(&path), lines.join("\n") + "\n");
    }
}

#[tokio::test(start_paused = true)]
async fn a_torn_last_line_is_ended_before_the_first_item() {
    for (before, after) in [("", "a\n"), ("whole\n", "whole\na\n"), ("x\nto", "x\nto\na\n")] {
        let (_folder, path) = place();
        fs::write(&path, before).unwrap();
        write(Vec::<u8>::new(), sink::append_lines(&path)).await;
        assert_eq!(text_of(&path), before);
        write(vec!["a"], sink::append_lines(&path)).await;
        assert_eq!(text_of(&path), after);
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_until_the_item_is_in_the_file() {
    let (folder, log) = place();
    let latest = folder.path().join("latest");
    let net = plumbing!(
        numbers = plain() => fork(all = sink::append_lines(&log), last = sink::checkpoint(&latest))
    );
    for (number, all) in [(1, "1\n"), (2, "1\n2\n")] {
        net.numbers.pipe(number).unwrap();
        within(net.flow.flush()).await.unwrap();
        assert_eq!((text_of(&log), text_of(&latest)), (all.into(), number.to_string()));
    }
    assert_all_counted(&net.flow);
}

#[tokio::test(start_paused = true)]
async fn no_token_comes_before_its_item_is_in_the_file() {
    for sink_at in [sink::lines, sink::append_lines, sink::checkpoint] {
        let ((_folder, path), tokens) = (place(), Counter::default());
        let (stored, counter) = (sink_at(path.clone()), tokens.clone());
        let check = move |token: u32| {
            let last: u32 = text_of(&path).lines().last().unwrap().parse().unwrap();
            assert!(last >= token);
            counter.bump();
        };
        let net = plumbing!(
            numbers = source::iter(0..300u32) => ack(number => checked(*number)) => pipe(stored);
            checked = sink::each(check)
        );
        within(net.flow).await.unwrap();
        assert_eq!(tokens.get(), 300);
    }
}

#[test]
fn a_slow_disk_holds_nothing_up_and_overtaken_items_are_skipped_but_not_yet_handled() {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().max_blocking_threads(1).build().unwrap();
    watched("a slow disk", move || {
        runtime.block_on(async {
            let (_folder, path) = place();
            let net =
                plumbing!(numbers = plain().capacity(4) => pipe(saved = sink::checkpoint(&path)));
            net.numbers.pipe(0).unwrap();
            net.flow.flush().await.unwrap();

            let (free_the_disk, freed) = mpsc::channel::<()>();
            tokio::task::spawn_blocking(move || freed.recv());
            for number in 1..=10_000 {
                net.numbers.send(number).await.unwrap();
            }
            let mut receipt = Box::pin(net.numbers.receipt());
            while stats_of(&net.flow, "saved").skipped() < 9_998 {
                tokio::task::yield_now().await;
            }
            assert!(futures::poll!(&mut receipt).is_pending());
            assert_eq!(text_of(&path), "0");

            drop(free_the_disk);
            receipt.await.unwrap();
            assert_eq!(text_of(&path), "10000");
            assert!(stats_of(&net.flow, "saved").items_out() <= 3);
            assert_all_counted(&net.flow);
        })
    });
}

#[tokio::test(start_paused = true)]
async fn a_checkpoint_has_the_last_item_after_a_drain_or_an_error_and_a_whole_one_after_an_abort() {
    for (ending, expected) in [("drain", "2"), ("error", "2"), ("abort", "1")] {
        let (folder, path) = place();
        let mut net = plumbing!(numbers = plain() => pipe(saved = sink::checkpoint(&path)));
        net.numbers.pipe(1).unwrap();
        within(net.numbers.receipt()).await.unwrap();
        net.numbers.pipe(2).unwrap();
        match ending {
            "drain" => net.flow.drain(),
            "error" => net.numbers.error(Boom(0)),
            _ => net.flow.abort(),
        }
        assert_eq!(within(&mut net.flow).await.is_ok(), ending == "drain");
        assert_eq!((text_of(&path), fs::read_dir(&folder).unwrap().count()), (expected.into(), 1));
        assert_all_counted(&net.flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_checkpoint_that_gets_no_item_leaves_the_earlier_file() {
    let (_folder, path) = place();
    fs::write(&path, "old").unwrap();
    write(Vec::<u8>::new(), sink::checkpoint(&path)).await;
    assert_eq!(text_of(&path), "old");
}

#[tokio::test(start_paused = true)]
async fn a_checkpoint_that_cannot_be_replaced_is_refused_before_the_first_item() {
    let (folder, _) = place();
    let device = cfg!(unix).then(|| ("/dev/null".into(), "regular file"));
    for (path, cause) in [(folder.path().join("missing/out"), "missing")].into_iter().chain(device)
    {
        let net =
            plumbing!(silent = Recipience::<u8>::new() => pipe(saved = sink::checkpoint(path)));
        let error = within(net.flow).await.unwrap_err();
        assert!(error.kind() == ErrorKind::Sink && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn however_often_it_is_killed_a_checkpoint_is_whole_and_leaves_at_most_one_other_file() {
    in_child(async |path| {
        let items = (0..).map(|number: u64| format!("{number:>4000}."));
        below(source::iter(items), |wire| wire.pipe(sink::checkpoint(path))).1.await.unwrap();
    });
    watched("the kills", {
        let (folder, path) = place();
        let mut command = this_test(path.to_str().unwrap());
        move || {
            let bystander = folder.path().join(".recipience-of-another-sink.tmp");
            fs::write(&bystander, "").unwrap();
            let files = || fs::read_dir(&folder).unwrap().count();
            let mut leftovers = 0;
            while leftovers < 3 {
                let _first_round = fs::remove_file(&path);
                let mut child = command.spawn().unwrap();
                while !path.exists() || files() < 3 {
                    std::thread::yield_now();
                }
                child.kill().unwrap();
                child.wait().unwrap();
                assert!(text_of(&path).len() == 4001 && files() <= 3 && bystander.exists());
                leftovers += files() - 2;
            }
        }
    });
}
