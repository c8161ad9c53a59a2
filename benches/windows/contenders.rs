//! The same counts, made in several ways. Times are in milliseconds.

use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;
use std::mem;
use std::time::Duration;

use recipience::{op, plumbing, source};
use renoir::operator::Operator;
use renoir::operator::window::EventTimeWindow;
use renoir::{KeyedStream, RuntimeConfig, Stream, StreamContext};

pub const SIZE: u64 = 10_000;
const CORES: u64 = 2;

#[derive(Clone, Copy)]
pub struct Bid {
    pub auction: u64,
    pub millis: u64,
}

impl Bid {
    fn window_start(&self) -> u64 {
        self.millis - self.millis % SIZE
    }
}

/// Of all the results, in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Checksum {
    pub results: u64,
    sum: u64,
}

impl Checksum {
    fn and(self, (start, auction, count): (u64, u64, u64)) -> Self {
        let mixed = (start ^ auction.rotate_left(40)).wrapping_mul(count * count + 1);
        Self { results: self.results + 1, sum: self.sum.wrapping_add(mixed) }
    }
}

/// What each contender is checked against. It is not timed.
pub fn by_definition(bids: &[Bid], step: u64) -> Checksum {
    let mut times = BTreeMap::<u64, Vec<u64>>::new();
    bids.iter().for_each(|bid| times.entry(bid.auction).or_default().push(bid.millis));
    let counts = times.iter().flat_map(|(&auction, times)| {
        let before = |limit| times.partition_point(|&time| time < limit) as u64;
        let starts = ((times[0] - SIZE) / step..=times[times.len() - 1] / step).map(|n| n * step);
        starts.map(move |start| (start, auction, before(start + SIZE) - before(start)))
    });
    counts.filter(|&(.., count)| count > 0).fold(Checksum::default(), Checksum::and)
}

pub async fn ours(bids: &'static [Bid], step: u64) -> Checksum {
    let counts =
        op::window(Duration::from_millis(SIZE), |bid: &Bid| Duration::from_millis(bid.millis))
            .by_key(|bid| bid.auction)
            .every(Duration::from_millis(step))
            .fold(|| 0, |count, _| *count += 1)
            .combine(|count, other| *count += other);
    let checksum = op::fold(Checksum::default(), |sum, window: op::Window<u64, u64>| {
        sum.and((window.start.as_millis() as u64, window.key, window.value))
    });
    let net =
        plumbing!(bids = source::iter(bids.iter().copied()) => pipe(counts) => pipe(checksum));
    net.checksum.single().await.unwrap()
}

/// It relies on the bids' being in order.
pub fn bare_loop<Hasher: BuildHasher + Default>(bids: &[Bid]) -> Checksum {
    let (mut counts, mut start) = (HashMap::<u64, u64, Hasher>::default(), 0);
    let close = |counts: &mut HashMap<u64, u64, Hasher>, start, checksum| {
        counts.drain().map(|(auction, count)| (start, auction, count)).fold(checksum, Checksum::and)
    };
    let mut checksum = Checksum::default();
    for bid in bids {
        if bid.millis >= start + SIZE {
            (checksum, start) = (close(&mut counts, start, checksum), bid.window_start());
        }
        *counts.entry(bid.auction).or_default() += 1;
    }
    close(&mut counts, start, checksum)
}

/// One source, and a shuffle by auction to both cores.
pub fn renoir_shuffled(bids: &'static [Bid]) -> Checksum {
    let context = StreamContext::new(RuntimeConfig::local(CORES).unwrap());
    let keyed = stamped(context.stream_iter(bids.iter().copied())).group_by(|bid| bid.0);
    count_in_windows(context, keyed)
}

/// Each core picks its own auctions out of all the bids, which saves the shuffle.
pub fn renoir_sharded(bids: &'static [Bid]) -> Checksum {
    let context = StreamContext::new(RuntimeConfig::local(CORES).unwrap());
    // The hot auctions are multiples of 100.
    let share =
        move |core, _| bids.iter().copied().filter(move |it| it.auction / 100 % CORES == core);
    let keyed = stamped(context.stream_par_iter(share)).key_by(|bid| bid.0);
    count_in_windows(context, keyed)
}

/// renoir starts a key's windows at its first item, and leaves out any earlier one. So each bid is
/// stamped with its window's start, and all of an auction's bids come from one source.
fn stamped(
    bids: Stream<impl Operator<Out = Bid> + 'static>,
) -> Stream<impl Operator<Out = (u64, u64)> + 'static> {
    let mut newest = 0;
    bids.map(|bid| (bid.auction, bid.window_start())).add_timestamps(
        |&(_, start)| start as i64,
        move |_, &time| (mem::replace(&mut newest, time) < time).then_some(time - 1),
    )
}

fn count_in_windows(
    context: StreamContext,
    bids: KeyedStream<impl Operator<Out = (u64, (u64, u64))> + 'static>,
) -> Checksum {
    let counts = bids
        .window(EventTimeWindow::tumbling(SIZE as i64))
        .fold((0, 0), |(start, count), &(_, its_start)| (*start, *count) = (its_start, *count + 1))
        .collect_vec();
    context.execute_blocking();
    let counts = counts.get().unwrap().into_iter();
    counts.map(|(auction, (start, n))| (start, auction, n)).fold(Checksum::default(), Checksum::and)
}

/// No windows: each core counts half of the bids, and no result comes before the input has ended.
pub fn renoir_groups(bids: &'static [Bid]) -> Checksum {
    let context = StreamContext::new(RuntimeConfig::local(CORES).unwrap());
    let counts = context
        .stream_par_iter(move |core, cores| {
            bids.chunks(bids.len().div_ceil(cores as usize))
                .nth(core as usize)
                .unwrap()
                .iter()
                .copied()
        })
        .map(|bid| (bid.window_start(), bid.auction))
        .group_by_count(|&key| key)
        .collect_vec();
    context.execute_blocking();
    let counts = counts.get().unwrap().into_iter();
    let counts = counts.map(|((start, auction), count)| (start, auction, count as u64));
    counts.fold(Checksum::default(), Checksum::and)
}
