//! Copies the library's source, and changes the few places that tests need changed.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// A file, text that stands there once, and what replaces it.
type Patch = (&'static str, &'static str, &'static str);

const AUDIT: &[Patch] = &[
    (
        "scheduler/mod.rs",
        "mod branches;",
        "pub mod audit { #![doc = \"The checks.\"] include!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/audit.rs\")); }\nmod branches;",
    ),
    (
        "scheduler/graph.rs",
        "pub ready: Ready,",
        "pub ready: Ready, pub audit: super::audit::Audit,",
    ),
    (
        "scheduler/graph.rs",
        "ready: Ready::default(),",
        "ready: Ready::default(), audit: Default::default(),",
    ),
    ("scheduler/task.rs", "    graph: Graph,", "pub(super) graph: Graph,"),
    (
        "scheduler/task.rs",
        "if self.clock.step_ends_turn()",
        "if self.graph.audit(self.is_draining) || self.clock.step_ends_turn()",
    ),
    ("scheduler/step.rs", "let has_news =", "let has_news = self.audit.shuffles() ||"),
    ("scheduler/ready.rs", "fed: SmallVec", "pub fed: SmallVec"),
    ("scheduler/ready.rs", "in_turn: VecDeque", "pub in_turn: VecDeque"),
    ("scheduler/branches.rs", "    base: Demand,\n", "pub base: Demand,\n"),
    ("wiring/plumbing.rs", "task: SyncWrapper", "pub(crate) task: SyncWrapper"),
];

/// Every node of a flow is parallel, and its work leaves the flow's task however cheap it is. But a
/// cache that drops or fails would count that time against its node.
const ALWAYS_PARALLEL: &[Patch] = &[
    (
        "wiring/board.rs",
        "above, self.defaults)",
        "above, Defaults { is_parallel: true, ..self.defaults })",
    ),
    ("node/policy.rs", "|| defaults.is_parallel;", "|| defaults.is_parallel && !bound.is_lossy();"),
    (
        "node/policy.rs",
        "(false, false) => Lookahead::Batches",
        "(false, false) => if false { Lookahead::Batches } else { Lookahead::Short }",
    ),
    (
        "stage/parallel/call.rs",
        "WORTH_A_TASK: Duration = Duration::from_micros(2)",
        "WORTH_A_TASK: Duration = Duration::ZERO",
    ),
    (
        "stage/parallel/convert.rs",
        "is_some_and(|cost| cost >= SLOW_ITEM)",
        "is_none_or(|cost| cost >= SLOW_ITEM * 0)",
    ),
    ("stage/parallel/convert.rs", "Duration::from_micros(5)", "Duration::ZERO"),
];

fn main() {
    let (source, copy) =
        ("../../recipience/src", PathBuf::from(env::var("OUT_DIR").unwrap()).join("src"));
    println!("cargo::rerun-if-changed={source}");
    println!("cargo::rerun-if-env-changed=RECIPIENCE_TEST_ALWAYS_PARALLEL");
    // A file that has since moved must not stay behind.
    let _no_earlier_copy = fs::remove_dir_all(&copy);
    copy_folder(Path::new(source), &copy);

    let is_parallel = env::var_os("RECIPIENCE_TEST_ALWAYS_PARALLEL").is_some();
    for (file, old, new) in AUDIT.iter().chain(ALWAYS_PARALLEL.iter().filter(|_| is_parallel)) {
        rewrite(&copy.join(file), |text| {
            assert_eq!(text.matches(old).count(), 1, "`{old}` should stand once in {file}");
            text.replace(old, new)
        });
    }
    // A file that is included may have no inner docs.
    rewrite(&copy.join("lib.rs"), |text| text.replace("//!", "//"));
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.file_type().unwrap().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn rewrite(file: &Path, change: impl FnOnce(String) -> String) {
    fs::write(file, change(fs::read_to_string(file).unwrap().replace("\r\n", "\n"))).unwrap();
}
