//! `zip`, `latest` and `with_latest`.

mod bounds;
mod endings;
mod handled;
mod inspection;
mod teardown;
mod timelines;
mod wiring;

use recipience::{Flow, Inlet, Plumbing, Recipience, Wire};

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Join {
    Zip,
    Latest,
    WithLatest,
}

const JOINS: [Join; 3] = [Join::Zip, Join::Latest, Join::WithLatest];

impl Join {
    fn of<'p, T: Clone + Send + 'static>(self, a: Wire<'p, T>, b: Wire<'p, T>) -> Wire<'p, (T, T)> {
        match self {
            Self::Zip => a.zip(b),
            Self::Latest => a.latest(b),
            Self::WithLatest => a.with_latest(b),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Zip => "zip",
            Self::Latest => "latest",
            Self::WithLatest => "with_latest",
        }
    }

    /// Starts a flow that joins these nodes as `a` and `b`, with whatever `wire_up` puts below.
    fn below<R>(
        self,
        [a, b]: [Recipience<u32>; 2],
        wire_up: impl FnOnce(Wire<'_, (u32, u32)>) -> R,
    ) -> (Inlet<u32>, Inlet<u32>, R, Flow) {
        let plumbing = Plumbing::new();
        let ((a, first), (b, second)) = (plumbing.inlet(a.name("a")), plumbing.inlet(b.name("b")));
        let ends = wire_up(self.of(first, second));
        (a, b, ends, plumbing.start().unwrap())
    }
}

/// Pipes the items in, and lets them travel as far as they can.
async fn give(inlet: &Inlet<u32>, items: impl IntoIterator<Item = u32>) {
    items.into_iter().for_each(|item| inlet.pipe(item).unwrap());
    settle().await;
}

/// In, out, skipped and dropped.
fn counts(flow: &Flow, node: &str) -> [u64; 4] {
    let node = stats_of(flow, node);
    [node.items_in(), node.items_out(), node.skipped(), node.dropped()]
}
