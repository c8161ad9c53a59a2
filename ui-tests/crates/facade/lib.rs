//! Depends on `recipience` under another name, and re-exports it.

pub use streams::{self as engine, plumbing, recipience};

#[test]
fn the_macros_work_in_a_renamed_crate() {
    #[recipience(crate = streams, meta(name = "tick"))]
    struct Tick;

    let net = plumbing!(a: Tick => pipe(b: Tick); start = false);
    assert_eq!(net.b.meta().name(), "tick");
}

/// Declares a node through `$crate`, as a facade's own macros would.
#[macro_export]
macro_rules! signal {
    ($name:ident) => {
        #[$crate::recipience(crate = $crate::engine)]
        struct $name;
    };
}
