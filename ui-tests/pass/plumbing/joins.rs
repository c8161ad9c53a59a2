//! Joins in both forms, and nodes that are called like them.
#![deny(warnings)]

use recipience::source::{self, Source};
use recipience::{plumbing, recipience, sink, Hub, Inlet, Outlet, Recipience};

/// A value that changes at run time.
#[recipience]
#[derive(Clone, Debug)]
pub struct Limit(pub u8);

/// What comes of a pair.
#[recipience(convert = |(n, limit): (u8, Limit)| (n > limit.0).then_some(Alarm))]
#[derive(Debug)]
pub struct Alarm;

plumbing! {
    /// The join has no field.
    pub struct Watch(readings: Source<u8>) {
        with_latest(readings, limits: Limit) => fork(alarms: Alarm) => hub(all: Hub<(u8, Limit)>);
        start = false
    }
}

/// Uses them.
pub fn main() {
    let Watch { readings: _, limits, alarms, all: _, flow: _ } = Watch::new(source::iter([1, 9]));
    let _: (Inlet<Limit>, Outlet<Alarm>) = (limits, alarms);

    let (zip, latest, with_latest) = (source::iter([1]), Recipience::new(), sink::each(drop));
    let _ = plumbing!(zip => pipe(latest) => route(n => with_latest(n)); start = false);

    // The types of the inputs follow from what takes the pairs.
    let net = plumbing!(
        latest(zip = Recipience::new(), latest = Recipience::new())
            => pipe(with_latest = sink::each(|_: (u8, char)| {}));
        start = false
    );
    drop((net.zip, net.latest));
}
