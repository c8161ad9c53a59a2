//! Runs a row of contenders and prints it.

use std::hint::black_box;
use std::time::Instant;

use crate::item::Checksum;
use crate::support::{is_chosen, quantile, samples};

const ROUNDS: usize = 11;
pub const DUEL_ROUNDS: usize = 7;

pub struct Contender<'a> {
    name: &'static str,
    /// Gives a checksum per listener.
    run: Box<dyn Fn() -> Vec<Checksum> + 'a>,
}

pub fn contender<'a>(name: &'static str, run: impl Fn() -> Vec<Checksum> + 'a) -> Contender<'a> {
    Contender { name, run: Box::new(run) }
}

/// Times whole runs of `count` items, setting up and tearing down included.
pub fn race<'a>(
    row: &str,
    count: u64,
    is_right: impl Fn(Checksum) -> bool,
    ours: impl Fn() -> Vec<Checksum> + 'a,
    mut peers: Vec<Contender<'a>>,
) {
    if !is_chosen(row) {
        return;
    }
    peers.insert(0, contender("recipience", ours));
    let times = samples(peers.len(), ROUNDS, |index| {
        let began = Instant::now();
        let checksums = (peers[index].run)();
        // glibc puts off merging freed small blocks until the next large request. Making one here
        // charges that work to the contender that freed them, and not to whichever runs next.
        drop(black_box(Vec::<u8>::with_capacity(32 * 1024)));
        let took = began.elapsed();
        assert!(
            checksums.into_iter().map(&is_right).reduce(|a, b| a && b).unwrap(),
            "{}",
            peers[index].name
        );
        took.as_nanos() as f64 / count as f64
    });
    print(row, &peers.iter().map(|peer| peer.name).collect::<Vec<_>>(), &times);
}

/// For two contenders that check and time themselves, and give nanoseconds.
pub fn duel(row: &str, peer: &str, ours: impl Fn() -> f64, theirs: impl Fn() -> f64) {
    if is_chosen(row) {
        let times = samples(2, DUEL_ROUNDS, |index| if index == 0 { ours() } else { theirs() });
        print(row, &["recipience", peer], &times);
    }
}

/// The first name and samples are ours. The spread is the middle half of the rounds' own ratios.
pub fn print(row: &str, names: &[&str], nanoseconds: &[Vec<f64>]) {
    let median = |samples: &Vec<f64>| quantile(&mut samples.clone(), 0.5);
    let peers = names.iter().zip(nanoseconds).skip(1);
    let mut peers: Vec<_> = peers.map(|(name, samples)| (name, median(samples), samples)).collect();
    peers.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (ours, (fastest, best, theirs)) = (median(&nanoseconds[0]), peers[0]);
    let mut ratios: Vec<_> = theirs.iter().zip(&nanoseconds[0]).map(|(a, b)| a / b).collect();
    let (ratio, [low, high]) = (best / ours, [0.25, 0.75].map(|part| quantile(&mut ratios, part)));
    println!(
        "{row:<34} {ours:>11.1} ns  {ratio:>6.2}x ({low:.2} to {high:.2}) {fastest} ({best:.1})"
    );
    let others: Vec<_> =
        peers[1..].iter().map(|(name, time, _)| format!("{name} {time:.1}")).collect();
    if !others.is_empty() {
        println!("    {}", others.join("; "));
    }
}
