//! Using an inlet from the code that its own node runs never deadlocks.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use recipience::{Inlet, Overflow, Recipience, plumbing};

use crate::support::*;

/// Runs an action when it is dropped.
#[derive(Default)]
struct Item(Option<Box<dyn FnOnce() + Send>>);

impl Drop for Item {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|action| action());
    }
}

const ACTIONS: [fn(Inlet<Item>); 6] = [
    |inlet| drop(inlet.pipe(Item::default())),
    |inlet| inlet.callback()(Item::default()),
    |inlet| inlet.done(),
    |inlet| inlet.error("from within"),
    |inlet| inlet.on_close(|| {}),
    drop,
];

/// A deadlock blocks its thread, so the watchdog is another one. Each scene gets an action to run
/// on an inlet, and must run it once.
fn for_each_action(scene: impl AsyncFn(Box<dyn FnOnce(Inlet<Item>) + Send>) + Send + 'static) {
    let (report, reports) = mpsc::channel();
    std::thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .start_paused(true)
            .build()
            .unwrap();
        for action in ACTIONS {
            let runs = Counter::default();
            let counted = runs.hook();
            runtime.block_on(scene(Box::new(move |inlet| {
                action(inlet);
                counted();
            })));
            report.send(runs.get()).unwrap();
        }
    });
    for _ in ACTIONS {
        assert_eq!(reports.recv_timeout(Duration::from_secs(60)), Ok(1));
    }
}

fn carrying(inlet: &Inlet<Item>, action: Box<dyn FnOnce(Inlet<Item>) + Send>) -> Item {
    let inlet = inlet.clone();
    Item(Some(Box::new(move || action(inlet))))
}

#[test]
fn from_a_convert() {
    for in_task in [false, true] {
        for_each_action(async move |action| {
            let (own, mut action) = (Arc::new(Mutex::new(None)), Some(action));
            let slot = Arc::clone(&own);
            let node = Recipience::<Item>::new().convert(move |_| {
                let inlet = slot.lock().unwrap().take();
                action.take().zip(inlet).into_iter().for_each(|(action, inlet)| action(inlet));
            });
            let (inlet, mut outlet) =
                if in_task { node.convert_async(async |()| {}) } else { node }.split();
            inlet.pipe(Item::default()).unwrap();
            *own.lock().unwrap() = Some(inlet);
            drain(&mut outlet).await;
        });
    }
}

#[test]
fn from_a_hook() {
    for_each_action(async |action| {
        let (a, b) = (Recipience::<Item>::new(), Recipience::new());
        let net = plumbing!(a => pipe(b));
        let inlet = net.a.clone();
        net.a.on_close(move || action(inlet));
        drop((net.a, net.b));
        net.flow.await.unwrap();
    });
}

#[test]
fn from_the_drop_of_an_item_that_a_policy_discards() {
    for policy in [Overflow::DropOldest, Overflow::DropNewest, Overflow::Wait, Overflow::Fail] {
        for_each_action(async move |action| {
            let (inlet, _outlet) = Recipience::<Item>::new().capacity(1).overflow(policy).split();
            let mut pair = [Item::default(), carrying(&inlet, action)];
            if policy == Overflow::DropOldest {
                pair.reverse();
            }
            pair.into_iter().for_each(inlet.callback());
        });
    }
}

#[test]
fn from_the_drop_of_an_item_that_an_abort_or_a_departure_discards() {
    for (by_abort, has_moved) in [(true, true), (true, false), (false, true), (false, false)] {
        for_each_action(async move |action| {
            let (a, b) = (Recipience::<Item>::new(), Recipience::new());
            let net = plumbing!(a => pipe(b));
            net.a.pipe(carrying(&net.a, action)).unwrap();
            drop(net.a);
            if has_moved {
                settle().await;
            }
            if by_abort {
                net.flow.abort();
            }
            drop(net.b);
            let _ = within(net.flow).await;
        });
    }
}

#[test]
fn a_panic_in_the_drop_of_a_discarded_item_ends_the_stream_and_not_the_producer() {
    let (inlet, outlet) =
        Recipience::<Item>::new().capacity(1).overflow(Overflow::DropOldest).split();
    inlet.pipe_all([Item(Some(Box::new(|| explode("in a drop")))), Item::default()]).unwrap();
    let error = futures::executor::block_on(outlet.each(drop)).unwrap_err();
    assert_eq!(error.to_string(), "`Item` panicked: in a drop");
}
