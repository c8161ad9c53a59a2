//! Each channel behind one interface, in each way that an expert might receive from it.

use futures::{SinkExt, StreamExt};
use recipience::{Inlet, Outlet, Recipience};
use tokio::sync::mpsc;

use crate::item::{Checksum, Item};

const BATCH: usize = 1024;

pub trait Push<T>: Send + 'static {
    fn push(&self, item: T);
}

pub trait AsyncPush<T>: Send + 'static {
    fn send_all(self, items: impl Iterator<Item = T> + Send) -> impl Future<Output = ()> + Send;
}

pub trait Drain<T>: Send + 'static {
    fn drain(self, map: impl Fn(T) -> T + Send) -> impl Future<Output = Checksum> + Send;
}

/// Marks a receiver that takes one item a call.
pub struct Singly<R>(pub R);

/// Marks a receiver that takes all it can in one call.
pub struct Batched<R>(pub R);

macro_rules! push {
    ($($sender:ty => $method:ident;)+) => {$(
        impl<T: Item> Push<T> for $sender {
            #[inline]
            fn push(&self, item: T) {
                assert!(self.$method(item).is_ok());
            }
        }
    )+};
}

push! {
    Inlet<T> => pipe;
    mpsc::UnboundedSender<T> => send;
    futures::channel::mpsc::UnboundedSender<T> => unbounded_send;
    flume::Sender<T> => send;
    kanal::Sender<T> => send;
    crossfire::Tx<crossfire::spsc::List<T>> => send;
    crossfire::MTx<crossfire::mpsc::List<T>> => send;
}

macro_rules! async_push {
    ($($sender:ty => |$tx:ident, $item:ident| $send:expr;)+) => {$(
        impl<T: Item> AsyncPush<T> for $sender {
            async fn send_all(mut self, items: impl Iterator<Item = T> + Send) {
                let $tx = &mut self;
                for $item in items {
                    assert!($send.await.is_ok());
                }
            }
        }
    )+};
}

async_push! {
    Inlet<T> => |tx, item| Inlet::send(tx, item);
    mpsc::Sender<T> => |tx, item| tx.send(item);
    futures::channel::mpsc::Sender<T> => |tx, item| tx.feed(item);
    flume::Sender<T> => |tx, item| tx.send_async(item);
    kanal::AsyncSender<T> => |tx, item| tx.send(item);
    crossfire::AsyncTx<crossfire::spsc::Array<T>> => |tx, item| tx.send(item);
}

macro_rules! drain {
    ($($receiver:ty => |$rx:ident, $take:ident| $body:block)+) => {$(
        impl<T: Item> Drain<T> for $receiver {
            async fn drain(mut self, map: impl Fn(T) -> T + Send) -> Checksum {
                let mut checksum = Checksum::default();
                let sum = &mut checksum;
                let ($rx, mut $take) = (&mut self.0, move |item| sum.add(map(item)));
                $body
                checksum
            }
        }
    )+};
}

drain! {
    Singly<Outlet<T>> => |rx, take| { while let Some(item) = rx.next().await { take(item.unwrap()) } }
    Singly<mpsc::UnboundedReceiver<T>> => |rx, take| { while let Some(item) = rx.recv().await { take(item) } }
    Singly<mpsc::Receiver<T>> => |rx, take| { while let Some(item) = rx.recv().await { take(item) } }
    Singly<futures::channel::mpsc::UnboundedReceiver<T>> => |rx, take| {
        while let Some(item) = rx.next().await { take(item) }
    }
    Singly<futures::channel::mpsc::Receiver<T>> => |rx, take| { while let Some(item) = rx.next().await { take(item) } }
    Singly<kanal::AsyncReceiver<T>> => |rx, take| { while let Ok(item) = rx.recv().await { take(item) } }
    Singly<async_broadcast::Receiver<T>> => |rx, take| { while let Ok(item) = rx.recv_direct().await { take(item) } }
    Singly<crossfire::AsyncRx<crossfire::spsc::List<T>>> => |rx, take| { while let Ok(item) = rx.recv().await { take(item) } }
    Singly<crossfire::AsyncRx<crossfire::spsc::Array<T>>> => |rx, take| { while let Ok(item) = rx.recv().await { take(item) } }
    Batched<Outlet<T>> => |rx, take| {
        let mut batch = Vec::new();
        while rx.recv_many(&mut batch, BATCH).await.unwrap() > 0 { batch.drain(..).for_each(&mut take) }
    }
    Batched<mpsc::UnboundedReceiver<T>> => |rx, take| {
        let mut batch = Vec::new();
        while rx.recv_many(&mut batch, BATCH).await > 0 { batch.drain(..).for_each(&mut take) }
    }
    Batched<mpsc::Receiver<T>> => |rx, take| {
        let mut batch = Vec::new();
        while rx.recv_many(&mut batch, BATCH).await > 0 { batch.drain(..).for_each(&mut take) }
    }
    Batched<flume::Receiver<T>> => |rx, take| {
        while let Ok(first) = rx.recv_async().await {
            take(first);
            rx.drain().for_each(&mut take);
        }
    }
    Batched<kanal::AsyncReceiver<T>> => |rx, take| {
        let mut batch = Vec::new();
        while let Ok(first) = rx.recv().await {
            take(first);
            rx.drain_into(&mut batch).unwrap();
            batch.drain(..).for_each(&mut take);
        }
    }
}

pub fn singly<S, R>((sender, receiver): (S, R)) -> (S, Singly<R>) {
    (sender, Singly(receiver))
}

pub fn batched<S, R>((sender, receiver): (S, R)) -> (S, Batched<R>) {
    (sender, Batched(receiver))
}

pub fn ours<T: Item>() -> (Inlet<T>, Singly<Outlet<T>>) {
    singly(Recipience::new().split())
}

pub fn kanal_unbounded<T>() -> (kanal::Sender<T>, kanal::AsyncReceiver<T>) {
    let (sender, receiver) = kanal::unbounded();
    (sender, receiver.to_async())
}

/// The peers with an unbounded channel, each given to `$run` as a function that makes one.
/// `$crossfire` is the flavour for one producer or for several.
macro_rules! unbounded_peers {
    ($crossfire:ident, |$make:ident| $run:expr) => {
        crate::peers::unbounded_peers!(@each $make, $run,
            "tokio" => singly(tokio::sync::mpsc::unbounded_channel()),
            "tokio, batched" => batched(tokio::sync::mpsc::unbounded_channel()),
            "futures" => singly(futures::channel::mpsc::unbounded()),
            "flume, batched" => batched(flume::unbounded()),
            "kanal" => singly(crate::peers::kanal_unbounded()),
            "kanal, batched" => batched(crate::peers::kanal_unbounded()),
            "crossfire" => singly(crossfire::$crossfire::unbounded_async())
        )
    };
    (@each $make:ident, $run:expr, $($name:literal => $channel:expr),+) => {
        vec![$(crate::table::contender($name, move || { let $make = || $channel; $run })),+]
    };
}

pub(crate) use unbounded_peers;
