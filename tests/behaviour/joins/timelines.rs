//! The situations that RxJS's specs of `zip`, `combineLatest` and `withLatestFrom` go through.
//!
//! In an input each character is a second: a letter is an item, `|` the end and `#` an error. An input with
//! neither stays open. A result gives the second of each pair and of the ending.

use async_stream::stream;
use futures::StreamExt;
use recipience::source::Source;
use recipience::{Plumbing, source};
use tokio::time::{Instant, sleep_until, timeout};

use super::Join::{self, Latest, WithLatest, Zip};
use crate::support::*;

fn played(timeline: &'static str, start: Instant) -> Source<char> {
    source::try_stream(stream! {
        for (second, event) in (0..).zip(timeline.chars()).filter(|(_, event)| *event != '-') {
            sleep_until(start + seconds(second)).await;
            match event {
                '|' => return,
                '#' => yield Err(Boom(second as u32)),
                item => yield Ok(item),
            }
        }
        std::future::pending().await
    })
}

#[track_caller]
fn check(join: Join, a: &'static str, b: &'static str, expected: &str) {
    let heard = paused_runtime().block_on(async {
        let (plumbing, start) = (Plumbing::new(), Instant::now());
        let [a, b] = [a, b].map(|timeline| plumbing.source(played(timeline, start)));
        let (mut pairs, _flow) = (join.of(a, b).outlet(), plumbing.start().unwrap());
        let mut heard = Vec::new();
        while let Ok(event) = timeout(seconds(100), pairs.next()).await {
            let text = match &event {
                Some(Ok((a, b))) => format!("{a}{b}"),
                Some(Err(_)) => "#".to_owned(),
                None => "|".to_owned(),
            };
            heard.push(format!("{}:{text}", start.elapsed().as_secs()));
            if !matches!(event, Some(Ok(_))) {
                break;
            }
        }
        heard.join(" ")
    });
    assert_eq!(heard, expected, "{join:?} of {a:?} and {b:?}");
}

#[test]
fn a_zip_gives_each_pair_when_its_later_item_comes() {
    check(Zip, "-a-b-----c", "--x---y-z--w", "2:ax 6:by 9:cz");
    check(Zip, "-a", "", "");
    check(Zip, "", "-x", "");
    check(Zip, "", "", "");
}

#[test]
fn a_zip_ends_once_an_input_has_ended_and_has_no_item_left() {
    check(Zip, "-ab|", "-----x-y-z", "5:ax 7:by 7:|");
    check(Zip, "-abcd", "-----x-y--|", "5:ax 7:by 10:|");
    check(Zip, "-a-b---|", "--x-y-|", "2:ax 4:by 6:|");
}

#[test]
fn a_zip_with_an_empty_input_ends_at_once_whatever_the_other_would_do() {
    for other in ["", "|", "--a|", "---#"] {
        check(Zip, "|", other, "0:|");
        check(Zip, other, "|", "0:|");
    }
}

#[test]
fn a_zip_ends_with_the_first_error_that_no_item_precedes() {
    check(Zip, "---#", "", "3:#");
    check(Zip, "-a-b", "--x--#", "2:ax 5:#");
    check(Zip, "-a--#", "--x---#", "2:ax 4:#");
    check(Zip, "------|", "--#", "2:#");
}

/// RxJS gives the error at once, and drops the waiting items.
#[test]
fn in_a_zip_the_items_before_an_error_still_get_their_partners() {
    check(Zip, "-ab#", "-----x-y-z", "5:ax 7:by 7:#");
    check(Zip, "-----a-b-c", "-xy#", "5:ax 7:by 7:#");
    check(Zip, "-ab#", "-----x-|", "5:ax 7:#");
}

#[test]
fn latest_gives_a_pair_for_each_item_once_both_have_one() {
    check(Latest, "---a---b-c-|", "-xy--z--|", "3:ay 5:az 7:bz 9:cz 11:|");
    check(Latest, "-ab|", "-----x-y|", "5:bx 7:by 8:|");
    check(Latest, "-a|", "", "");
    check(Latest, "", "-x|", "");
    check(Latest, "", "", "");
}

/// RxJS waits for the other input, although no pair can come.
#[test]
fn latest_ends_at_once_when_an_input_ends_empty() {
    for other in ["", "-a", "-a---|", "-----#"] {
        check(Latest, "--|", other, "2:|");
        check(Latest, other, "--|", "2:|");
    }
}

#[test]
fn latest_ends_with_the_first_error_of_either_input() {
    check(Latest, "-a-b-c", "--x-#", "2:ax 3:bx 4:#");
    check(Latest, "-ab#", "-----x|", "3:#");
    check(Latest, "-a|", "---x--#", "3:ax 6:#");
    check(Latest, "-----#", "-x|", "5:#");
    check(Latest, "----#", "--#", "2:#");
    check(Latest, "", "--#", "2:#");
}

#[test]
fn with_latest_gives_a_pair_only_for_an_item_of_its_first_input() {
    check(WithLatest, "--a---b-c-|", "-x-yz|", "2:ax 6:bz 8:cz 10:|");
    check(WithLatest, "", "-x-y|", "");
    check(WithLatest, "--a|", "-x---y", "2:ax 3:|");
    check(WithLatest, "|", "-x", "0:|");
}

/// RxJS drops them.
#[test]
fn with_latest_lets_items_wait_for_the_first_of_the_other_input() {
    check(WithLatest, "-ab---c|", "----x", "4:ax 4:bx 6:cx 7:|");
    check(WithLatest, "-a|", "----x", "4:ax 4:|");
    check(WithLatest, "-a#", "----x", "4:ax 4:#");
    check(WithLatest, "-a|", "", "");
}

/// RxJS drops the items of the first input until that ends.
#[test]
fn with_latest_ends_at_once_when_its_second_input_ends_empty() {
    check(WithLatest, "-a---b|", "---|", "3:|");
}

#[test]
fn with_latest_ends_with_an_error_of_either_input() {
    check(WithLatest, "--a-#", "-x", "2:ax 4:#");
    check(WithLatest, "--a---b", "-x--#", "2:ax 4:#");
    check(WithLatest, "-a", "---#", "3:#");
    check(WithLatest, "#", "", "0:#");
}
