//! Interleaved runs and their medians.

use tokio::runtime::{Builder, Runtime};

pub fn runtime() -> Runtime {
    Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap()
}

/// Rows are chosen by a word on the command line: `cargo bench -- fork`.
pub fn is_chosen(row: &str) -> bool {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    words.is_empty() || words.iter().any(|word| row.contains(word.as_str()))
}

/// Runs every contender once per round, each round starting with another, after one round to warm
/// up. Gives each contender's samples, by round.
pub fn samples(
    contenders: usize,
    rounds: usize,
    mut run: impl FnMut(usize) -> f64,
) -> Vec<Vec<f64>> {
    let mut samples = vec![Vec::new(); contenders];
    for round in 0..=rounds {
        for contender in (0..contenders).map(|turn| (round + turn) % contenders) {
            samples[contender].push(run(contender));
        }
    }
    samples.iter_mut().map(|samples| samples.split_off(1)).collect()
}

pub fn medians(contenders: usize, rounds: usize, run: impl FnMut(usize) -> f64) -> Vec<f64> {
    samples(contenders, rounds, run).iter_mut().map(|samples| quantile(samples, 0.5)).collect()
}

pub fn quantile(samples: &mut [f64], fraction: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * fraction).round() as usize]
}
