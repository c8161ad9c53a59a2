//! Pairs each item of either input with the newest of the other.

use super::newest::Newest;
use super::{Input, Pairing, Which};
use crate::cache::Status;

pub(crate) struct Latest<A, B>(Newest<A>, Newest<B>);

impl<A, B> Default for Latest<A, B> {
    fn default() -> Self {
        Self(Newest::default(), Newest::default())
    }
}

impl<A: Clone + Send + 'static, B: Clone + Send + 'static> Pairing<A, B> for Latest<A, B> {
    fn pull(
        &mut self,
        which: Which,
        (first, second): (&mut Input<A>, &mut Input<B>),
        out: &mut Vec<(A, B)>,
        max: usize,
    ) -> Status {
        let Self(a, b) = self;
        match which {
            Which::First => step((first, a), (second, b), out, max, |a, b| (a, b)),
            Which::Second => step((second, b), (first, a), out, max, |b, a| (a, b)),
        }
    }
}

fn step<T: Clone, U: Clone, P>(
    (input, own): (&mut Input<T>, &mut Newest<T>),
    (other_input, other): (&Input<U>, &mut Newest<U>),
    out: &mut Vec<P>,
    max: usize,
    pair: impl Fn(T, U) -> P,
) -> Status {
    if other.item.is_none() {
        let status = own.catch_up(input);
        return if other_input.has_ended() { input.end_early(status) } else { status };
    }
    let status = input.read(max);
    // Only the last stays the newest, so the others need no clone.
    let mut left = input.arrivals.len();
    let paired = other.pair_with(input, out, |item, partner| {
        left -= 1;
        if left == 0 {
            own.replace(item.clone());
        }
        pair(item, partner)
    });
    paired.map_or_else(|panic| input.fail(panic), |()| status)
}
