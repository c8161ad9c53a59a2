//! `zip`, beside a channel on each side. Each input has a producer in a task of its own.

use futures::TryStreamExt;
use recipience::{Recipience, plumbing, source};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::item::{Checksum, Item, items};
use crate::table::{contender, race};

const CAPACITY: usize = 1_024;

pub fn run(runtime: &Runtime) {
    rows::<u64>(runtime);
    rows::<String>(runtime);
}

fn rows<T: Item>(runtime: &Runtime) {
    let expected = firsts::<T>().zip(seconds()).fold(Checksum::default(), with_pair);
    let finish = |task: JoinHandle<Checksum>| vec![runtime.block_on(task).unwrap()];
    let programs: [(_, &dyn Fn() -> _); 2] = [
        ("sent", &|| finish(runtime.spawn(sent::<T>()))),
        ("pulled", &|| finish(runtime.spawn(pulled::<T>()))),
    ];
    for (manner, ours) in programs {
        let peers = vec![
            contender("tokio mpsc", || finish(runtime.spawn(by_tokio::<T>()))),
            contender("tokio mpsc, recv_many", || finish(runtime.spawn(by_tokio_in_bulk::<T>()))),
        ];
        race(&format!("zip, {manner}, {}", T::NAME), T::COUNT, |sum| sum == expected, ours, peers);
    }
}

fn firsts<T: Item>() -> impl Iterator<Item = T> + Send {
    items(T::COUNT)
}

fn seconds<T: Item>() -> impl Iterator<Item = T> + Send {
    items(T::COUNT).map(T::step)
}

fn with_pair<T: Item>(checksum: Checksum, (a, b): (T, T)) -> Checksum {
    checksum.with(a).with(b)
}

async fn listen<T: Item>(mut pairs: recipience::Outlet<(T, T)>) -> Checksum {
    let mut checksum = Checksum::default();
    while let Some(pair) = pairs.try_next().await.unwrap() {
        checksum = with_pair(checksum, pair);
    }
    checksum
}

async fn sent<T: Item>() -> Checksum {
    async fn send_all<T: Item>(inlet: recipience::Inlet<T>, items: impl Iterator<Item = T>) {
        for item in items {
            assert!(inlet.send(item).await.is_ok());
        }
    }
    let [a, b] = [(); 2].map(|()| Recipience::<T>::new().capacity(CAPACITY));
    let net = plumbing!(zip(a, b) => pipe(pairs = Recipience::new()));
    tokio::spawn(send_all(net.a, firsts()));
    tokio::spawn(send_all(net.b, seconds()));
    listen(net.pairs).await
}

/// Here the flow reads both iterators itself.
async fn pulled<T: Item>() -> Checksum {
    let (a, b) = (source::iter(firsts::<T>()), source::iter(seconds::<T>()));
    listen(plumbing!(zip(a, b) => pipe(pairs = Recipience::new())).pairs).await
}

fn channel<T: Item>(items: impl Iterator<Item = T> + Send + 'static) -> mpsc::Receiver<T> {
    let (sender, receiver) = mpsc::channel(CAPACITY);
    tokio::spawn(async move {
        for item in items {
            assert!(sender.send(item).await.is_ok());
        }
    });
    receiver
}

async fn by_tokio<T: Item>() -> Checksum {
    let (mut a, mut b, mut checksum) =
        (channel(firsts::<T>()), channel(seconds()), Checksum::default());
    while let Some(pair) = a.recv().await.zip(b.recv().await) {
        checksum = with_pair(checksum, pair);
    }
    checksum
}

async fn by_tokio_in_bulk<T: Item>() -> Checksum {
    let (mut a, mut b, mut checksum) =
        (channel(firsts::<T>()), channel(seconds()), Checksum::default());
    let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
    while a.recv_many(&mut firsts, CAPACITY).await > 0 {
        while let missing @ 1.. = firsts.len() - seconds.len() {
            assert!(b.recv_many(&mut seconds, missing).await > 0);
        }
        checksum = firsts.drain(..).zip(seconds.drain(..)).fold(checksum, with_pair);
    }
    checksum
}
