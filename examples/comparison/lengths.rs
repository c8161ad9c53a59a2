//! Counts the lines of wiring, and keeps the manual's table true.

use std::fs;
use std::path::Path;

/// The name, the folder with the shared code, and the two files of wiring within it.
const PROGRAMS: [[&str; 4]; 5] = [
    ["`ingest`", "ingest", "wiring.rs", "with_tokio/wiring.rs"],
    ["`chat`", "chat", "wiring.rs", "with_tokio/wiring.rs"],
    ["`mqtt_bridge`", "mqtt_bridge", "wiring.rs", "with_tokio/wiring.rs"],
    ["routing", "comparison/routing", "ours.rs", "with_tokio.rs"],
    ["order per key", "comparison/order_per_key", "ours.rs", "with_tokio.rs"],
];

fn code_of(path: &Path) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let lines =
        text.lines().filter(|line| !line.trim().is_empty() && !line.trim().starts_with("//"));
    lines.map(String::from).collect()
}

fn length_of(wiring: &Path) -> usize {
    let code = code_of(wiring);
    // rustfmt leaves the inside of most macros alone.
    assert!(code.iter().all(|line| line.chars().count() <= 100), "{wiring:?} is too wide");
    code.len()
}

/// Attributes sit on the shared types, but they are wiring.
fn mentions_of_the_library(folder: &Path, wiring: &Path) -> usize {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let shared = paths.filter(|path| path.extension() == Some("rs".as_ref()) && path != wiring);
    let mentions =
        shared.flat_map(|path| code_of(&path)).filter(|line| line.contains("recipience"));
    mentions
        .inspect(|line| assert!(line.ends_with([']', ';']), "goes on uncounted: {line}"))
        .count()
}

#[test]
fn ours_takes_at_most_60_percent_of_the_lines_and_the_manual_says_how_many() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (mut table, mut too_long) = (String::new(), Vec::new());
    for [name, folder, ours, tokio] in PROGRAMS {
        let folder = examples.join(folder);
        let wiring = folder.join(ours);
        let ours = length_of(&wiring) + mentions_of_the_library(&folder, &wiring);
        let tokio = length_of(&folder.join(tokio));
        let share = 100.0 * ours as f64 / tokio as f64;
        table += &format!("| {name} | {ours} | {tokio} | {share:.0}% |\n");
        too_long.extend((share > 60.0).then_some(name));
    }
    assert!(too_long.is_empty(), "{too_long:?} over 60%:\n{table}");
    let manual = include_str!("../../docs/comparison.md").replace('\r', "");
    assert!(manual.contains(&table), "docs/comparison.md should say:\n{table}");
}
