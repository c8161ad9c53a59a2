//! The flow's real task, with its inbox and its ready queue, against the threads that wake it.

use std::sync::Arc;

use loom::future::block_on;
use loom::thread::JoinHandle;

use super::support::{drain, model_with_preemptions, next, spawn};
use crate::scheduler::Shared;
use crate::{ErrorKind, Plumbing, Recipience, sink, source};

fn plain() -> Recipience<u8> {
    Recipience::new()
}

/// The scene gets a thread of its own, for the stack.
macro_rules! scene {
    ($preemptions:literal, $scene:block) => {
        model_with_preemptions($preemptions, || spawn(|| $scene).join().unwrap())
    };
}

fn run(plumbing: Plumbing) -> (Arc<Shared>, JoinHandle<()>) {
    let task = plumbing.into_task().unwrap();
    let shared = Arc::clone(task.shared());
    shared.start();
    (shared, spawn(move || block_on(task.run())))
}

#[test]
fn each_push_wakes_the_flow_however_close_it_is_to_sleeping() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        let mut outlet = wire.pipe(plain()).outlet();
        let (_, task) = run(plumbing);
        for item in [1, 2] {
            inlet.pipe(item).unwrap();
            assert_eq!(next(&mut outlet), item);
        }
        drop(inlet);
        task.join().unwrap();
    });
}

#[test]
fn two_nodes_that_are_woken_together_both_get_a_step() {
    scene!(1, {
        let plumbing = Plumbing::new();
        let [(a, from_a), (b, from_b)] = [plain(), plain()].map(|node| plumbing.inlet(node));
        let mut outlet = from_a.merge(from_b).outlet();
        let (_, task) = run(plumbing);
        let other = spawn(move || b.pipe(2).map(|()| b).unwrap());
        a.pipe(1).unwrap();
        assert_eq!(next(&mut outlet) + next(&mut outlet), 3);
        drop((other.join().unwrap(), a));
        task.join().unwrap();
    });
}

#[test]
fn a_take_wakes_a_flow_that_waits_for_demand() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let mut outlet = plumbing.source(source::iter([1, 2]).read_ahead(1)).outlet();
        let (_, task) = run(plumbing);
        assert_eq!(drain(&mut outlet), (vec![1, 2], None));
        task.join().unwrap();
    });
}

#[test]
fn a_take_serves_the_input_that_waits_at_a_merge() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let [a, b] = [1, 2].map(|item| plumbing.source(source::iter([item])));
        let mut outlet = a.merge(b).pipe(plain().capacity(1)).outlet();
        let (_, task) = run(plumbing);
        assert_eq!(drain(&mut outlet), (vec![1, 2], None));
        task.join().unwrap();
    });
}

#[test]
fn a_departure_wakes_the_flow_and_runs_the_hook() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        let (outlet, unrun) = (wire.outlet(), Arc::new(()));
        let held = Arc::clone(&unrun);
        inlet.on_close(move || drop(held));
        let (_, task) = run(plumbing);
        let accepted = inlet.pipe(1).is_ok();
        drop(outlet);
        task.join().unwrap();
        assert_eq!((inlet.dropped(), Arc::strong_count(&unrun)), (accepted.into(), 1));
    });
}

#[test]
fn an_abort_against_an_error_gives_the_flow_and_its_outlet_one_story() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        let mut outlet = wire.outlet();
        let (shared, task) = run(plumbing);
        inlet.error("by the model");
        shared.abort("by the model");
        task.join().unwrap();
        assert_eq!(shared.signal.verdict.error().unwrap().kind(), ErrorKind::Source);
        assert!(drain(&mut outlet).1.is_some() && shared.signal.verdict.is_final());
    });
}

#[test]
fn a_fork_gets_the_item_that_is_piped_after_it_even_in_mid_step() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        let (_first, hub) = (wire.branch().pipe(plain()).outlet(), wire.hub());
        inlet.pipe(1).unwrap();
        let (_, task) = run(plumbing);
        let mut late = hub.fork(plain());
        inlet.pipe(2).unwrap();
        drop(inlet);
        assert_eq!(drain(&mut late).0.last(), Some(&2));
        task.join().unwrap();
    });
}

#[test]
fn a_first_flush_knows_of_an_item_that_an_abort_is_just_dropping() {
    scene!(2, {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        wire.pipe(sink::each(|_| ()));
        inlet.pipe(1).unwrap();
        let task = plumbing.into_task().unwrap();
        let (shared, for_the_abort) = (Arc::clone(task.shared()), Arc::clone(task.shared()));
        let aborting = spawn(move || _ = for_the_abort.abort("by the model"));
        block_on(task.run());
        assert_eq!(block_on(shared.flush()).unwrap_err().kind(), ErrorKind::Aborted);
        aborting.join().unwrap();
    });
}

#[test]
fn a_first_flush_against_a_good_ending_succeeds() {
    scene!(2, {
        let plumbing = Plumbing::new();
        plumbing.source(source::iter([1])).pipe(sink::each(|_| ()));
        let (shared, task) = run(plumbing);
        block_on(shared.flush()).unwrap();
        task.join().unwrap();
    });
}

#[test]
fn a_first_flush_against_a_listener_that_reads_to_the_end_succeeds() {
    scene!(1, {
        let plumbing = Plumbing::new();
        let mut outlet = plumbing.source(source::iter([1])).outlet();
        let (shared, task) = run(plumbing);
        let listener = spawn(move || assert_eq!(drain(&mut outlet), (vec![1], None)));
        block_on(shared.flush()).unwrap();
        [listener, task].into_iter().for_each(|thread| thread.join().unwrap());
    });
}
