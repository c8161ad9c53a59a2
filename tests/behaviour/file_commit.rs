//! Whenever a flow is stopped, its result and its counts agree with its file.
//!
//! The runtime has one thread and one more for file operations, so a test can stop the flow between
//! any two of them.

use std::fs;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::mpsc;

use futures::FutureExt;
use recipience::sink::Sink;
use recipience::{ErrorKind, Flow, NodeState, Plumbing, sink, source};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};
use tokio::time::timeout;

use crate::support::*;

/// More than it takes for the flow to end.
const STEPS: usize = 10;

/// More than it takes for the task to have nothing left to do, if each of its turns is cut short.
const TURNS: usize = 64;

struct Scene {
    flow: Flow,
    runtime: Runtime,
    /// Keeps the pool's thread from the operations that are queued.
    gate: mpsc::Sender<()>,
    path: PathBuf,
    folder: TempDir,
}

fn shut_gate(runtime: &Runtime) -> mpsc::Sender<()> {
    let (gate, opened) = mpsc::channel();
    runtime.spawn_blocking(move || opened.recv());
    gate
}

impl Scene {
    /// Steps take turns: the flow's task runs, and then the operations that it has queued.
    fn after(steps: usize, out: fn(PathBuf) -> Sink<&'static str>, has_other_branch: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();
        let runtime = Builder::new_current_thread().max_blocking_threads(1).build().unwrap();
        let (gate, plumbing) = (shut_gate(&runtime), Plumbing::new());
        plumbing.source(source::iter(["new"])).pipe(out(path.clone()).meta("name", "out"));
        if has_other_branch {
            plumbing.source(source::iter([0])).pipe(stuck_sink());
        }
        let flow = runtime.block_on(async { plumbing.start() }).unwrap();
        let mut scene = Self { flow, runtime, gate, path, folder };
        for step in 0..steps {
            if step % 2 == 0 {
                (0..TURNS).for_each(|_| scene.runtime.block_on(tokio::task::yield_now()));
            } else {
                scene.run_operations();
            }
        }
        scene
    }

    fn run_operations(&mut self) {
        let (done, queue_is_empty) = mpsc::channel();
        self.runtime.spawn_blocking(move || done.send(()));
        self.gate = shut_gate(&self.runtime);
        queue_is_empty.recv().unwrap();
    }

    fn content(&self) -> String {
        fs::read_to_string(&self.path).unwrap()
    }
}

#[test]
fn a_file_is_replaced_exactly_if_the_flow_ends_well() {
    for stop in ["abort", "shutdown", "runtime"] {
        // After one step the source has ended, so that a drain changes nothing.
        let outcomes = Vec::from_iter((1..STEPS).map(|steps| {
            let mut scene = Scene::after(steps, sink::file, false);
            let was_running = stats_of(&scene.flow, "out").state() != NodeState::Done;
            let was_replaced = scene.content() == "new";
            if stop == "abort" {
                scene.flow.abort();
                // Before the flow's task has heard of it.
                scene.run_operations();
            }
            let Scene { mut flow, runtime, gate, path, folder } = scene;
            drop(gate);
            let result = match stop {
                "abort" => runtime.block_on(flow),
                "shutdown" => {
                    // The deadline passes on another runtime, while the flow's stands still.
                    let other = paused_runtime();
                    let mut stopped = pin!({
                        let _entered = other.enter();
                        flow.shutdown(seconds(1))
                    });
                    let early = other.block_on(async { timeout(seconds(9), &mut stopped).await });
                    let flows = runtime.block_on(&mut flow);
                    let result = early.unwrap_or_else(|_| other.block_on(stopped));
                    assert_eq!(flows.is_ok(), result.is_ok(), "at {steps}: {result:?}");
                    result
                }
                _ => {
                    drop(runtime);
                    flow.now_or_never().unwrap()
                }
            };
            let expected = if result.is_ok() { "new" } else { "old" };
            assert_eq!(
                fs::read_to_string(path).unwrap(),
                expected,
                "{stop} at {steps}: {result:?}"
            );
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
            (was_running, was_replaced)
        }));
        for moment in [(true, false), (true, true), (false, true)] {
            assert!(outcomes.contains(&moment), "{outcomes:?}");
        }
    }
}

#[test]
fn where_an_abort_stops_another_branch_the_sinks_state_tells_whether_it_replaced_its_file() {
    let states = Vec::from_iter((0..STEPS).map(|steps| {
        let mut scene = Scene::after(steps, sink::file, true);
        scene.flow.abort();
        scene.run_operations();
        scene.gate = mpsc::channel().0;
        assert_eq!(scene.runtime.block_on(&mut scene.flow).unwrap_err().kind(), ErrorKind::Aborted);
        let state = stats_of(&scene.flow, "out").state();
        assert_eq!(state == NodeState::Done, scene.content() == "new", "at {steps}");
        state
    }));
    assert_eq!((states[0], states[STEPS - 1]), (NodeState::Aborted, NodeState::Done));
}

#[test]
fn an_aborted_append_counts_as_handed_on_exactly_what_it_wrote() {
    let counts = Vec::from_iter((0..STEPS).map(|steps| {
        let mut scene = Scene::after(steps, sink::append, true);
        scene.flow.abort();
        scene.run_operations();
        scene.gate = mpsc::channel().0;
        scene.runtime.block_on(&mut scene.flow).unwrap_err();
        let written = stats_of(&scene.flow, "out").items_out();
        assert_eq!(scene.content(), ["old", "oldnew"][written as usize], "at {steps}");
        assert_all_counted(&scene.flow);
        written
    }));
    assert_eq!((counts[0], counts[STEPS - 1]), (0, 1));
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace"]
fn strace_shows_a_sync_of_the_file_and_then_of_its_folder() {
    use crate::child::*;

    in_child(async |folder| {
        for out in [sink::file(format!("{folder}/out")), sink::append(format!("{folder}/log"))] {
            below(source::iter(["new"]), |wire| wire.pipe(out)).1.await.unwrap();
        }
    });
    let (folder, log) = (tempfile::tempdir().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let folder = folder.path().canonicalize().unwrap().into_os_string().into_string().unwrap();
    let strace =
        ["strace", "-fqqy", "-e", "trace=/sync$|^rename", "-o", log.path().to_str().unwrap()];
    assert_passes(this_test_through(&strace, &folder).spawn().unwrap());
    let (calls, of_folder) = (fs::read_to_string(&log).unwrap(), format!("<{folder}>)"));
    let expected = [".tmp>)", "rename", &of_folder, "/log>)", &of_folder];
    assert_eq!(calls.lines().count(), expected.len(), "{calls}");
    assert!(calls.lines().zip(expected).all(|(call, part)| call.contains(part)), "{calls}");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace"]
fn strace_slows_a_rename_and_its_sink_does_not_pass_for_aborted_meanwhile() {
    use crate::child::*;

    in_child(async |path| {
        let (plumbing, out) = (Plumbing::new(), sink::file(&path).meta("name", "out"));
        plumbing.source(source::iter(["new"])).pipe(out);
        let (stuck, wire) = plumbing.inlet(plain());
        wire.pipe(stuck_sink());
        stuck.pipe(0).unwrap();
        let mut flow = plumbing.start().unwrap();
        while stats_of(&flow, "out").items_out() == 0 {
            tokio::task::yield_now().await;
        }
        flow.shutdown(seconds(1) / 2).await.unwrap_err();
        let state = stats_of(&flow, "out").state();
        (&mut flow).await.unwrap_err();
        assert_eq!(state == NodeState::Aborted, !fs::exists(path).unwrap(), "{state}");
    });
    let folder = tempfile::tempdir().unwrap();
    let strace = ["strace", "-fqq", "-o/dev/null", "-e", "inject=/^rename:delay_enter=1500000"];
    let path = folder.path().join("out");
    assert_passes(this_test_through(&strace, path.to_str().unwrap()).spawn().unwrap());
}
