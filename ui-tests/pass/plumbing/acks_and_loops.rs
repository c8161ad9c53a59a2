//! `ack`, `feed_back` and `budget` in each of their forms, and as names of the user's own.
#![deny(warnings)]

use std::fmt::Display;
use std::sync::mpsc::Receiver;

use recipience::sink::{self, Sink};
use recipience::{plumbing, recipience, source, Error, Junction, Outlet, Recipience};

#[recipience(budget = (1 << 20, |message| message.text.len()), overflow = drop_oldest)]
#[derive(Clone)]
struct Message {
    id: u32,
    text: String,
}

#[recipience(input = String, convert = |text| Self(text.len()), budget = (LIMIT, String::len))]
#[derive(Clone)]
struct Length(usize);

const LIMIT: usize = 8;

#[derive(Clone)]
enum Either {
    Left(u32),
    Right(u32),
}

fn plain() -> Recipience<u32> {
    Recipience::new()
}

fn tokens(not_clone: Receiver<u32>) {
    let net = plumbing! {
        merge(a: Message, b: Message)
            => ack(Message { id, .. } => ids(id + not_clone.try_recv().unwrap_or(0)) => pipe(last = plain()))
            => ack(message => shown(Box::new(message.text.clone())))
            => pipe(sides = Recipience::new().convert(|message: Message| Either::Left(message.id)))
            => ack(Either::Left(n) | Either::Right(n) => ids(*n));
        ids = Recipience::new();
        shown = sink::each(|_: Box<dyn Display + Send>| {});
        start = false
    };
    let _: (Outlet<Either>, Outlet<u32>) = (net.sides, net.last);
    let _ = Either::Right(0);
}

fn weighed_source() {
    let net = plumbing! {
        lines = source::iter([String::new()]).budget(8 << 20, |line| line.len() + 1)
            => ack(line => checkpoint(line.len()))
            => pipe(post = sink::each_async(|_| async {}).concurrency(4));
        checkpoint = sink::each(drop);
        start = false
    };
    let _: Junction<String> = net.lines;
}

fn loops() {
    let net = plumbing! {
        later => feed_back(jobs);
        seeds = plain() => pipe(jobs = plain()) => fork(feed_back(jobs), later = plain()) => pipe(work = plain()) => route(
            0 => done(0) => ack(&n => acks(n)),
            1 => feed_back(jobs(0)),
            2 => feed_back(jobs(1)),
            n => feed_back(work(n - 1)),
        );
        errors = Recipience::<Error>::new().try_convert(Err::<(), _>) => catch(feed_back(errors));
        merge(work, later) => feed_back(seeds);
        done = plain();
        acks = plain() => pipe(again = plain()) => feed_back(acks);
        start = false
    };
    let _: (Junction<u32>, Outlet<u32>, Outlet<()>) = (net.later, net.done, net.errors.1);
}

plumbing! {
    struct Named<T: Clone>(acks: Sink<T>) {
        items: Recipience<T> = Recipience::new() => ack(item => acks(item.clone()));
        lengths: Length => route(Length(0) => ends(String::new()), Length(n) => feed_back(lengths("x".repeat(n - 1))));
        ends: Length;
        start = false
    }
}

#[allow(non_camel_case_types)]
mod own_names {
    use recipience::sink::{self, Sink};
    use recipience::{plumbing, recipience, Recipience};

    use super::plain;

    #[recipience(meta(ack = 1, budget = 2, feed_back = 3))]
    #[derive(Clone)]
    struct budget {}

    #[recipience(input = budget, convert = |_| Self {})]
    struct ack {}

    fn double(n: u32) -> u32 {
        n * 2
    }

    plumbing! {
        struct Arguments(feed_back: Sink<u32>) {
            double: Recipience<u32> = plain() => route(n => feed_back(double(n)));
            budget: budget => pipe(ack: ack);
            start = false
        }
    }

    pub fn main() {
        let [ack, feed_back, budget] = [(); 3].map(|()| plain());
        drop(plumbing!(ack => fork(feed_back => pipe(budget)); start = false));

        let [a, ack, feed_back] = [(); 3].map(|()| plain());
        drop(plumbing!(a => route(0 => ack(0), n => feed_back(double(n))); start = false));

        let [a, feed_back] = [(); 2].map(|()| plain());
        drop(plumbing!(a => route(a => feed_back(a) => pipe(b = plain())); start = false));

        drop(plumbing! {
            double = plain() => route(n => feed_back(double(n)));
            feed_back = plain();
            budget = plain();
            ack = plain() => pipe(budget);
            start = false
        });
        drop(Arguments::new(sink::each(drop)));
    }
}

/// Uses them.
pub fn main() {
    tokens(std::sync::mpsc::channel().1);
    weighed_source();
    loops();
    drop(Named::<u8>::new(sink::each(drop)).items.1);
    own_names::main();
}
