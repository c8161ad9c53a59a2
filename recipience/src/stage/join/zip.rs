//! Pairs the nth item of each input. The first input's node reads both caches, and hands the pairs on.

use super::{Input, Pairing, Which};
use crate::cache::Status;

pub(crate) struct Zip;

impl<A, B> Pairing<A, B> for Zip {
    fn pull(
        &mut self,
        which: Which,
        (first, second): (&mut Input<A>, &mut Input<B>),
        out: &mut Vec<(A, B)>,
        max: usize,
    ) -> Status {
        match which {
            Which::First => pair(first, second, out, max),
            Which::Second => _ = second.read(0),
        }
        if first.has_ended() || second.has_ended() {
            return match which {
                Which::First => first.drop_the_rest(&second.record),
                Which::Second => second.drop_the_rest(&first.record),
            };
        }
        match (first.len(), second.len()) {
            (0, _) => second.note_no_partner(),
            (_, 0) => first.note_no_partner(),
            _ if which == Which::First => return Status::More,
            _ => first.wake(),
        }
        Status::Pending
    }
}

fn pair<A, B>(first: &mut Input<A>, second: &mut Input<B>, out: &mut Vec<(A, B)>, max: usize) {
    first.read(max.min(second.len()));
    if first.arrivals.is_empty() {
        return;
    }
    second.read(first.arrivals.len());
    second.wake();
    let pairs = second.arrivals.len();
    out.extend(first.arrivals.drain(..pairs).zip(second.arrivals.drain(..)));
    if let (Some(first), Some(second)) = (&mut first.trail, &mut second.trail) {
        second.pass_by(first, pairs);
        first.pass(pairs);
        // Before `note_no_partner` lets a flush through, which must find these pairs.
        [first, second].into_iter().for_each(|trail| trail.publish());
    }
    // An abort on another thread has taken their partners.
    if !first.arrivals.is_empty() {
        let _ = first.record.discard(first.arrivals.len(), first.arrivals.drain(..));
    }
}
