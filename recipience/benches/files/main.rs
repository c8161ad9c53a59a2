//! Heap and speed of file copies, the delay of a follower, and the scaling of blocking converts. It needs 2 GiB of free space
//! in the temporary folder.

#[cfg(target_os = "linux")]
mod following;
#[path = "../support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use peak_alloc::PeakAlloc;
use recipience::{Bytes, plumbing, sink, source};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use support::{is_chosen, medians};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const MIB: usize = 1 << 20;

fn write_file(path: &Path, mebibytes: usize) {
    let mut file = File::create(path).unwrap();
    let mut block: Vec<u8> = (0..MIB).map(|at| (at % 251) as u8).collect();
    for number in 0..mebibytes {
        block[..8].copy_from_slice(&(number as u64).to_le_bytes());
        file.write_all(&block).unwrap();
    }
    file.sync_all().unwrap();
}

fn assert_same(original: &Path, copy: &Path) {
    let mut files = [original, copy].map(|path| File::open(path).unwrap());
    loop {
        let [left, right] = files.each_mut().map(|file| {
            let mut block = Vec::with_capacity(MIB);
            file.take(MIB as u64).read_to_end(&mut block).unwrap();
            block
        });
        assert!(left == right);
        if left.is_empty() {
            return;
        }
    }
}

fn heap_into_a_slow_sink(runtime: &Runtime, path: &Path) {
    println!("peak heap in MiB, from source::file to a sink that sleeps 1 ms per 256 KiB");
    for mebibytes in [200, 2048] {
        write_file(path, mebibytes);
        let (report, mut reports) = mpsc::unbounded_channel();
        let mut received = 0;
        let slow = sink::each_async(move |chunk: Bytes| {
            received += chunk.len();
            if received == mebibytes * MIB {
                report.send(()).unwrap();
            }
            async move {
                if received % (MIB / 4) == 0 {
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
                black_box(chunk);
            }
        });
        HEAP.reset_peak_usage();
        let file = source::file(path);
        runtime.block_on(plumbing!(file => pipe(slow)).flow).unwrap();
        reports.try_recv().expect("every byte arrives");
        println!("{:>8.2}  for {mebibytes} MiB", HEAP.peak_usage_as_mb());
    }
}

async fn copy_with_tokio(from: &Path, to: &Path, sync: bool) {
    let mut from = tokio::fs::File::open(from).await.unwrap();
    let mut to = tokio::fs::File::create(to).await.unwrap();
    tokio::io::copy(&mut from, &mut to).await.unwrap();
    if sync {
        to.sync_all().await.unwrap();
    }
}

fn file_to_file(runtime: &Runtime, from: &Path, to: &Path) {
    const MEBIBYTES: usize = 512;
    write_file(from, MEBIBYTES);
    let seconds = medians(3, 5, |contender| {
        let began = Instant::now();
        if contender == 0 {
            let (input, output) = (source::file(from), sink::file(to));
            runtime.block_on(plumbing!(input => pipe(output)).flow).unwrap();
        } else {
            let (from, to) = (from.to_owned(), to.to_owned());
            let copying =
                runtime.spawn(async move { copy_with_tokio(&from, &to, contender == 2).await });
            runtime.block_on(copying).unwrap();
        }
        let took = began.elapsed();
        assert_same(from, to);
        fs::remove_file(to).unwrap();
        took.as_secs_f64()
    });
    println!("\nfile to file, {MEBIBYTES} MiB");
    let names =
        ["recipience, which syncs to disk", "tokio::io::copy", "tokio::io::copy, then sync"];
    for (name, took) in names.iter().zip(&seconds) {
        println!(
            "{:>8.0} MiB/s  {:.2}x our time  {name}",
            MEBIBYTES as f64 / took,
            took / seconds[0]
        );
    }
}

fn blocking_scaling(runtime: &Runtime) {
    const ITEMS: u64 = 400;
    let churn = |seed: u64| {
        (0..1_000_000)
            .fold(seed, |state, _| black_box(state ^ state >> 7).wrapping_mul(0x9e37_79b9))
    };
    let expected: Vec<_> = (0..ITEMS).map(churn).collect();
    let seconds = medians(2, 7, |contender| {
        let (began, mut results) = (Instant::now(), Vec::new());
        let outlet =
            source::iter(0..ITEMS).convert_blocking(churn).concurrency(contender + 1).into_outlet();
        runtime.block_on(outlet.each(|result| results.push(result))).unwrap();
        assert_eq!(results, expected);
        began.elapsed().as_secs_f64()
    });
    println!("\nconvert_blocking, {:.1} ms of CPU per item", seconds[0] * 1e3 / ITEMS as f64);
    println!("{:>8.2}x as fast at concurrency 2 as at 1", seconds[0] / seconds[1]);
}

fn main() {
    let (runtime, folder) = (support::runtime(), tempfile::tempdir().unwrap());
    let _entered = runtime.enter();
    let (original, copy) = (folder.path().join("original"), folder.path().join("copy"));
    if is_chosen("heap") {
        heap_into_a_slow_sink(&runtime, &original);
    }
    if is_chosen("file to file") {
        file_to_file(&runtime, &original, &copy);
    }
    #[cfg(target_os = "linux")]
    if is_chosen("follow") {
        runtime.block_on(following::run(folder.path()));
    }
    if is_chosen("convert_blocking") {
        blocking_scaling(&runtime);
    }
}
