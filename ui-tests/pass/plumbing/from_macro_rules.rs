//! Names, types and options that come from `macro_rules!`.
#![deny(warnings)]

use recipience::{plumbing, recipience, Recipience};

/// An item.
#[recipience]
#[derive(Clone, Debug)]
pub struct Tick;

macro_rules! wire {
    ($head:ident, $fresh:ident: $ty:ty, $made:expr, $start:expr) => {
        plumbing!(< $head => fork($fresh: $ty) => pipe($made); start = $start >)
    };
}

macro_rules! named {
    ($(#[$doc:meta])* $vis:vis $name:ident, $ty:ty, $($leaf:ident),+) => {
        plumbing! { $(#[$doc])* $vis struct $name { head: $ty => fork($($leaf: $ty),+); start = false } }
    };
}

named!(
    /// Public.
    #[derive(Debug)]
    pub Public, Tick, left, right
);
named!(Private, Tick, only);

/// Uses them.
pub fn main() {
    let (a, c) = (Tick::recipience(), Recipience::new());
    let net = wire!(a, b: Tick, c, std::env::args().len() > 9);
    drop((net.a, net.b, net.c, Public::new().left, Private::new()));
}
