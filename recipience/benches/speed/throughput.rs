//! Time per item, beside the peers.

use std::collections::VecDeque;
use std::convert::identity;
use std::future::ready;
use std::hint::black_box;
use std::marker::PhantomData;
use std::thread;

use futures::{StreamExt, stream};
use recipience::{Plumbing, Recipience, plumbing, source};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::item::{Checksum, Item, four_steps, items};
use crate::peers::*;
use crate::table::{contender, race};

const CAPACITY: usize = 1024;
const IN_FLIGHT: usize = 64;
const PRODUCERS: u64 = 4;

pub fn run<T: Item>(runtime: &Runtime) {
    let rows = Rows::<T> { runtime, plain: Checksum::of(items::<T>(T::COUNT)), item: PhantomData };
    rows.burst();
    rows.handoff();
    rows.four_converts();
    rows.bounded();
    rows.four_producers();
    rows.fork(3);
    rows.fork(8);
    rows.async_convert();
    rows.in_batches();
}

struct Rows<'a, T> {
    runtime: &'a Runtime,
    plain: Checksum,
    item: PhantomData<T>,
}

fn row<T: Item>(name: &str) -> String {
    format!("{name}, {}", T::NAME)
}

/// The calling thread is the plain thread that produces, and the listener is a task.
fn hand_off<T: Item>(
    runtime: &Runtime,
    (sender, receiver): (impl Push<T>, impl Drain<T>),
    map: impl Fn(T) -> T + Send + 'static,
) -> Vec<Checksum> {
    let listener = runtime.spawn(receiver.drain(map));
    items(T::COUNT).for_each(move |item| sender.push(item));
    join(runtime, [listener])
}

pub fn join(
    runtime: &Runtime,
    listeners: impl IntoIterator<Item = JoinHandle<Checksum>>,
) -> Vec<Checksum> {
    runtime.block_on(futures::future::try_join_all(listeners)).unwrap()
}

pub fn fork_of_ours<T: Item>(runtime: &Runtime, branches: usize, count: u64) -> Vec<Checksum> {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<T>::new());
    let outlets = (0..branches).map(|_| Singly(wire.branch().pipe(Recipience::new()).outlet()));
    let listeners: Vec<_> = outlets.map(|outlet| runtime.spawn(outlet.drain(identity))).collect();
    plumbing.start().unwrap();
    items(count).for_each(inlet.callback());
    join(runtime, listeners)
}

/// With `pipe` for the callback, and `Stream::fold` for each listener's loop.
fn folded_fork_of_ours<T: Item>(runtime: &Runtime, branches: usize) -> Vec<Checksum> {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<T>::new());
    let listen = |_| {
        let outlet = wire.branch().pipe(Recipience::new()).outlet();
        runtime.spawn(outlet.fold(Checksum::default(), async |sum, item| sum.with(item.unwrap())))
    };
    let listeners: Vec<_> = (0..branches).map(listen).collect();
    plumbing.start().unwrap();
    items(T::COUNT).for_each(move |item| inlet.push(item));
    join(runtime, listeners)
}

impl<T: Item> Rows<'_, T> {
    fn is_plain(&self) -> impl Fn(Checksum) -> bool {
        |checksum| checksum == self.plain
    }

    fn burst(&self) {
        fn run<T: Item>(
            runtime: &Runtime,
            (sender, receiver): (impl Push<T>, impl Drain<T>),
        ) -> Vec<Checksum> {
            items(T::COUNT).for_each(move |item| sender.push(item));
            join(runtime, [runtime.spawn(receiver.drain(identity))])
        }
        let peers = unbounded_peers!(spsc, |make| run::<T>(self.runtime, make()));
        race(
            &row::<T>("burst"),
            T::COUNT,
            self.is_plain(),
            || run::<T>(self.runtime, ours()),
            peers,
        );
    }

    fn handoff(&self) {
        let peers = unbounded_peers!(spsc, |make| hand_off::<T>(self.runtime, make(), identity));
        let ours = || hand_off::<T>(self.runtime, ours(), identity);
        race(&row::<T>("handoff"), T::COUNT, self.is_plain(), ours, peers);
    }

    fn four_converts(&self) {
        let expected = Checksum::of(items::<T>(T::COUNT).map(four_steps));
        let peers = unbounded_peers!(spsc, |make| hand_off::<T>(self.runtime, make(), four_steps));
        let ours = || {
            let [a, b, c, d] = [(); 4].map(|()| Recipience::new().convert(T::step));
            let net = plumbing!(a => pipe(b) => pipe(c) => pipe(d));
            hand_off(self.runtime, singly((net.a, net.d)), identity)
        };
        race(&row::<T>("four converts"), T::COUNT, |checksum| checksum == expected, ours, peers);
    }

    fn bounded(&self) {
        fn run<T: Item>(
            runtime: &Runtime,
            (sender, receiver): (impl AsyncPush<T>, impl Drain<T>),
        ) -> Vec<Checksum> {
            runtime.spawn(sender.send_all(items(T::COUNT)));
            join(runtime, [runtime.spawn(receiver.drain(identity))])
        }
        let runtime = self.runtime;
        let peers = vec![
            contender("tokio", || run::<T>(runtime, singly(mpsc::channel(CAPACITY)))),
            contender("tokio, batched", || run::<T>(runtime, batched(mpsc::channel(CAPACITY)))),
            contender("futures", || {
                run::<T>(runtime, singly(futures::channel::mpsc::channel(CAPACITY)))
            }),
            contender("flume, batched", || run::<T>(runtime, batched(flume::bounded(CAPACITY)))),
            contender("kanal", || run::<T>(runtime, singly(kanal::bounded_async(CAPACITY)))),
            contender("kanal, batched", || {
                run::<T>(runtime, batched(kanal::bounded_async(CAPACITY)))
            }),
            contender("crossfire", || {
                run::<T>(runtime, singly(crossfire::spsc::bounded_async(CAPACITY)))
            }),
        ];
        let ours = || run::<T>(runtime, singly(Recipience::new().capacity(CAPACITY).split()));
        race(&row::<T>("bounded at 1024"), T::COUNT, self.is_plain(), ours, peers);
    }

    fn four_producers(&self) {
        fn run<T: Item>(
            runtime: &Runtime,
            (sender, receiver): (impl Push<T> + Clone, impl Drain<T>),
        ) -> Vec<Checksum> {
            let listener = runtime.spawn(receiver.drain(identity));
            thread::scope(move |scope| {
                for sender in vec![sender; PRODUCERS as usize] {
                    scope.spawn(move || {
                        items(T::COUNT / PRODUCERS).for_each(|item| sender.push(item))
                    });
                }
            });
            join(runtime, [listener])
        }
        let total = Checksum::of(items::<T>(T::COUNT / PRODUCERS)).total.wrapping_mul(PRODUCERS);
        let peers = unbounded_peers!(mpsc, |make| run::<T>(self.runtime, make()));
        let ours = || run::<T>(self.runtime, ours());
        race(
            &row::<T>("four producers"),
            T::COUNT,
            |checksum| checksum.total == total,
            ours,
            peers,
        );
    }

    fn fork(&self, branches: usize) {
        fn run<T: Item, S: Push<T>, R: Drain<T>>(
            runtime: &Runtime,
            branches: usize,
            make: fn() -> (S, R),
        ) -> Vec<Checksum> {
            let channels = (0..branches)
                .map(|_| make())
                .map(|(tx, rx)| (tx, runtime.spawn(rx.drain(identity))));
            let (senders, listeners): (Vec<_>, Vec<_>) = channels.unzip();
            items::<T>(T::COUNT).for_each(move |item| {
                senders[1..].iter().for_each(|sender| sender.push(item.clone()));
                senders[0].push(item);
            });
            join(runtime, listeners)
        }
        let runtime = self.runtime;
        let peers = || {
            let mut peers = unbounded_peers!(spsc, |make| run::<T, _, _>(runtime, branches, make));
            peers.push(contender("async-broadcast", move || {
                // It has no unbounded form, so it gets room for everything and never waits.
                let (sender, receiver) = async_broadcast::broadcast::<T>(T::COUNT as usize);
                let listen = |receiver| runtime.spawn(Singly(receiver).drain(identity::<T>));
                let listeners: Vec<_> = vec![receiver; branches].into_iter().map(listen).collect();
                items(T::COUNT).for_each(move |item| assert!(sender.try_broadcast(item).is_ok()));
                join(runtime, listeners)
            }));
            peers
        };
        let ours = || fork_of_ours::<T>(runtime, branches, T::COUNT);
        race(&row::<T>(&format!("fork to {branches}")), T::COUNT, self.is_plain(), ours, peers());
        let ours = || folded_fork_of_ours::<T>(runtime, branches);
        let name = format!("fork to {branches}, by fold");
        race(&row::<T>(&name), T::COUNT, self.is_plain(), ours, peers());
    }

    fn async_convert(&self) {
        async fn convert<T: Item>(item: T) -> T {
            tokio::task::yield_now().await;
            item.step()
        }
        let (runtime, count) = (self.runtime, T::COUNT / 4);
        let expected = Checksum::of(items::<T>(count).map(T::step));
        let peers = vec![
            contender("futures buffered", || {
                let results = stream::iter(items::<T>(count)).map(convert).buffered(IN_FLIGHT);
                let summing =
                    results.fold(Checksum::default(), |checksum, item| ready(checksum.with(item)));
                join(runtime, [runtime.spawn(summing)])
            }),
            contender("pumps", || {
                let pipeline = pumps::Pipeline::from_iter(items::<T>(count)).backpressure(CAPACITY);
                let pipeline =
                    pipeline.map(convert, pumps::Concurrency::concurrent_ordered(IN_FLIGHT));
                let (results, _tasks) = pipeline.backpressure(CAPACITY).build();
                join(runtime, [runtime.spawn(Batched(results).drain(identity))])
            }),
        ];
        let ours = || {
            let results =
                source::iter(items::<T>(count)).convert_async(convert).concurrency(IN_FLIGHT);
            join(runtime, [runtime.spawn(Singly(results.into_outlet()).drain(identity))])
        };
        race(&row::<T>("async convert"), count, |checksum| checksum == expected, ours, peers);
    }

    fn in_batches(&self) {
        let peers = vec![contender("VecDeque", || {
            let mut queue = VecDeque::new();
            queue.extend(items::<T>(T::COUNT));
            vec![Checksum::of(black_box(queue).into_iter())]
        })];
        let ours = || {
            let (inlet, outlet) = batched(Recipience::new().split());
            inlet.pipe_all(items::<T>(T::COUNT)).unwrap();
            inlet.done();
            vec![self.runtime.block_on(outlet.drain(identity))]
        };
        race(&row::<T>("pipe_all, recv_many"), T::COUNT, self.is_plain(), ours, peers);
    }
}
