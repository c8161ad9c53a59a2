//! Whether the time to wire or end a flow grows faster than its number of hubs.

use std::time::Instant;

use futures::TryStreamExt;
use recipience::{Flow, Hub, Inlet, Outlet, Plumbing, Recipience};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;

use crate::support::{is_chosen, medians};
use crate::task::{in_task, nanoseconds_each};

const SIZES: [u64; 4] = [500, 1_000, 2_000, 4_000];
const ROUNDS: usize = 7;
/// A size with a run this long gets only that run, and the larger sizes get none.
const PATIENCE_NS: f64 = 0.5e9;

#[derive(Clone, Copy)]
enum Shape {
    Chain,
    SideBySide,
}

#[derive(Clone, Copy)]
enum Ending {
    Done,
    Leaving,
}

pub fn run(runtime: &Runtime) {
    let rows = [
        ("ending hubs in a chain, by done", Shape::Chain, Ending::Done),
        ("ending hubs in a chain, by leaving", Shape::Chain, Ending::Leaving),
        ("ending hubs side by side, by done", Shape::SideBySide, Ending::Done),
        ("ending hubs side by side, by leaving", Shape::SideBySide, Ending::Leaving),
    ];
    scale("wiring hubs before the start", |hubs| in_task(runtime, time_wiring(hubs)));
    for (row, shape, ending) in rows {
        scale(row, |hubs| in_task(runtime, end(shape, ending, hubs)));
    }
}

fn scale(row: &str, time: impl Fn(u64) -> f64) {
    if is_chosen(row) {
        let too_slow = SIZES.into_iter().enumerate().find_map(|(index, hubs)| {
            let each = time(hubs);
            (each * hubs as f64 > PATIENCE_NS).then_some((index, each))
        });
        let sizes = too_slow.map_or(SIZES.len(), |(index, _)| index);
        let times = medians(sizes, ROUNDS, |index| time(SIZES[index]));

        println!("\n{row}: ns per hub, for this many");
        SIZES.iter().zip(times).for_each(|(hubs, time)| println!("{hubs:>12} {time:>11.1}"));
        if let Some((index, time)) = too_slow {
            println!("{:>12} {time:>11.1}  (one run: too slow to go on)", SIZES[index]);
        }
    }
}

struct Member {
    outlet: Outlet<u64>,
    /// Closes when the flow drops the member's convert.
    gone: oneshot::Receiver<()>,
}

impl Member {
    fn join(hub: &Hub<u64>) -> Self {
        let (token, gone) = oneshot::channel();
        let outlet = hub.fork(Recipience::new().convert(move |item| {
            let _owned = &token;
            item
        }));
        Self { outlet, gone }
    }
}

type Room = (Hub<u64>, [Member; 2]);

fn wire(shape: Shape, hubs: u64) -> (Inlet<u64>, Vec<Room>, Flow) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::new());
    let mut parent = wire.hub();
    let rooms = (0..hubs).map(|_| {
        let hub = parent.fork_with(|wire| wire.pipe(Recipience::new()).hub()).unwrap();
        if let Shape::Chain = shape {
            parent = hub.clone();
        }
        let members = [Member::join(&hub), Member::join(&hub)];
        (hub, members)
    });
    (inlet, rooms.collect(), plumbing.start().unwrap())
}

async fn time_wiring(hubs: u64) -> f64 {
    let began = Instant::now();
    let (inlet, rooms, flow) = wire(Shape::SideBySide, hubs);
    let time = nanoseconds_each(began, hubs);
    drop((inlet, rooms));
    flow.await.unwrap();
    time
}

async fn end(shape: Shape, ending: Ending, hubs: u64) -> f64 {
    let (inlet, mut rooms, flow) = wire(shape, hubs);
    // Once an item has reached every member, no wiring is left to run into the time.
    inlet.pipe(hubs).unwrap();
    for member in rooms.iter_mut().flat_map(|(_, members)| members) {
        assert_eq!(member.outlet.try_next().await.unwrap(), Some(hubs));
    }

    let began = Instant::now();
    match ending {
        Ending::Done => {
            inlet.done();
            for member in rooms.iter_mut().flat_map(|(_, members)| members) {
                assert_eq!(member.outlet.try_next().await.unwrap(), None);
            }
            drop(rooms);
        }
        Ending::Leaving => {
            for (hub, members) in rooms {
                drop(hub);
                for Member { outlet, gone } in members {
                    drop(outlet);
                    // Without waiting, the flow would see many leave at once.
                    gone.await.unwrap_err();
                }
            }
        }
    }
    flow.await.unwrap();
    let time = nanoseconds_each(began, hubs);
    assert!(inlet.pipe(0).unwrap_err().is_closed());
    time
}
