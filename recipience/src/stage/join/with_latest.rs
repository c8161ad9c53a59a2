//! Pairs each item of the first input with the newest of the second.

use super::newest::Newest;
use super::{Input, Pairing, Which};
use crate::cache::Status;

pub(crate) struct WithLatest<B>(Newest<B>);

impl<B> Default for WithLatest<B> {
    fn default() -> Self {
        Self(Newest::default())
    }
}

impl<A, B: Clone + Send + 'static> Pairing<A, B> for WithLatest<B> {
    fn pull(
        &mut self,
        which: Which,
        (first, second): (&mut Input<A>, &mut Input<B>),
        out: &mut Vec<(A, B)>,
        max: usize,
    ) -> Status {
        match which {
            Which::First if self.0.item.is_some() => {
                let status = first.read(max);
                let paired = self.0.pair_with(first, out, |a, b| (a, b));
                paired.map_or_else(|panic| first.fail(panic), |()| status)
            }
            Which::First if second.has_ended() => first.drop_the_rest(&second.record),
            Which::First => match first.read(0) {
                Status::More => {
                    first.note_no_partner();
                    Status::Pending
                }
                status => status,
            },
            Which::Second => {
                if self.0.item.is_none() && second.len() > 0 {
                    release(first, second);
                }
                let status = self.0.catch_up(second);
                if first.has_ended() { second.end_early(status) } else { status }
            }
        }
    }
}

/// The second input's first item sets off the pairs of all that waited for it, and is handled after them.
fn release<A, B>(first: &Input<A>, second: &mut Input<B>) {
    if let (Some(waiting), Some(trail)) = (&first.trail, &mut second.trail) {
        trail.wait_for(waiting, first.len());
    }
    first.wake();
}
