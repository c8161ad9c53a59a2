//! Flows to look at.

use std::time::Duration;

use recipience::sink::{self, Sink};
use recipience::{Flow, Plumbing, Recipience, Wire, source};

#[derive(Clone, Copy, PartialEq)]
pub enum Health {
    Healthy,
    Stalled,
    Failed,
}

pub fn named(name: impl Into<String>) -> Recipience<u32> {
    Recipience::new().meta("name", name.into())
}

pub fn discard<T: Send + 'static>(name: impl Into<String>) -> Sink<T> {
    sink::each(drop).meta("name", name.into())
}

fn store(name: String, health: Health) -> Sink<u32> {
    let store = sink::each_async(move |n| async move {
        match health {
            Health::Stalled if n >= 20 => std::future::pending().await,
            Health::Failed if n >= 20 => Err("the disk is full"),
            _ => Ok(()),
        }
    });
    store.capacity(8).meta("name", name)
}

fn orders(plumbing: &Plumbing) -> Wire<'_, u32> {
    plumbing.source(source::iter(0..).rate_limit(10, Duration::from_millis(100)).name("orders"))
}

pub fn of_3_nodes(health: Health) -> Flow {
    let plumbing = Plumbing::new();
    orders(&plumbing).pipe(named("priced")).pipe(store("store".into(), health));
    plumbing.start().unwrap()
}

/// Branches with acks, catches, joins and loops. `health` is that of `12/store`.
pub fn of_200_nodes(health: Health) -> Flow {
    let plumbing = Plumbing::new();
    let orders = orders(&plumbing);
    for number in 0..22 {
        let name = |part| format!("{number}/{part}");
        let taken = orders.branch().pipe(named(name("taken")));
        let checked = if number % 3 == 1 {
            let (node, back) = named(name("checked")).looped();
            let checked = taken.pipe(node);
            checked.branch().pipe(named(name("retries")).filter(|_| false)).feed_back(&back);
            checked
        } else {
            taken.ack(|&n| n).pipe(discard(name("acks")));
            taken.pipe(named(name("checked")))
        };
        checked.catch().pipe(discard(name("rejects")));
        let pairs =
            checked.branch().pipe(named(name("price"))).zip(checked.pipe(named(name("stock"))));
        let sums = pairs.pipe(Recipience::new().convert(|(a, b)| a + b).meta("name", name("sums")));
        sums.pipe(store(name("store"), if number == 12 { health } else { Health::Healthy }));
    }
    orders.pipe(discard("audit"));
    plumbing.start().unwrap()
}
