//! Every step, and nodes made in place by expressions that hold the grammar's own punctuation.
#![deny(warnings)]

use std::collections::HashMap;
use std::fmt::Display;

use recipience::{plumbing, sink, source, CancellationToken, Error, Recipience, Wire};

enum Event {
    Order(String),
    Query { cost: u8 },
    Ping,
}

fn doubled<T: Clone + Send + 'static>(wire: Wire<'_, T>) -> Wire<'_, [T; 2]> {
    wire.pipe(Recipience::new().convert(|item: T| [item.clone(), item]))
}

fn expressions(limit: u8) {
    let net = plumbing!(<
        a = source::iter([HashMap::<u8, u8>::new()]).convert(|map| map.len() < 2 || map.len() > 3)
            => fork(b = sink::each::<bool, _, _>(|_| {}), c = match limit { 0 => sink::each(drop), _ => sink::each(|_| {}) })
            => pipe(d: Recipience<bool, Vec<u8>> = { let one = 1; Recipience::new().convert(move |_| vec![one; 2]) });
        merge(e = Recipience::new(), f = if limit < 2 { Recipience::new() } else { Recipience::default() }) => pipe(d);
        start = false
    >);
    drop((net.d, net.e, net.f));
}

fn steps(limit: u8) {
    let net = plumbing! {
        events = Recipience::<Event>::new() => catch(log) => route(
            Event::Order(name) if name.is_empty() => (),
            | Event::Order(name) => shown(Box::new(name)),
            Event::Query { cost: cost @ (1 | 2) } if cost < limit => shown(Box::new(cost)),
            Event::Query { cost } => costs(cost.into()) => via(twice = doubled) => hub(room),
            Event::Ping => (),
        );
        shown = sink::each(|_: Box<dyn Display + Send>| {}) => catch(log);
        costs = Recipience::<u64>::new();
        log = sink::each(|_: Error| {});
        twice => via(inline = |wire| wire.pipe(Recipience::new()));
        drain = CancellationToken::new();
        start = false;
    };
    for event in [Event::Order(String::new()), Event::Query { cost: 1 }, Event::Ping] {
        assert!(net.events.pipe(event).is_ok());
    }
    drop((net.room, net.inline));
}

fn words_of_the_grammar() {
    let [route, catch, via, hub, capacity, drain, parallel] =
        [(); 7].map(|()| Recipience::<u8>::new());
    let net = plumbing! {
        route => pipe(catch) => fork(via, hub);
        capacity => pipe(drain);
        drain => route(n => parallel(n));
        read_ahead = Recipience::new() => pipe(parallel);
        capacity = 8;
        start = false
    };
    drop((net.route, net.capacity, net.read_ahead));
}

fn options_alone_may_borrow_in_any_order() {
    let (a, b, token) = (Recipience::<u8>::new(), Recipience::new(), CancellationToken::new());
    drop(plumbing!(a => pipe(b); cancel = token; fail_fast = token.is_cancelled(); start = false));
}

/// Uses them.
pub fn main() {
    expressions(1);
    steps(2);
    words_of_the_grammar();
    options_alone_may_borrow_in_any_order();
}
