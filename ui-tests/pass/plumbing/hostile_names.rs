//! No prelude, its names taken by other things, and variables named like the macros' own.
#![no_implicit_prelude]
#![deny(warnings)]
#![allow(dead_code, non_camel_case_types, clippy::used_underscore_binding)]

mod core {}
mod std {}
struct Result;
struct Option;
struct Ok;
struct Some;
struct Box;
struct Send;
struct Clone;
struct str;
struct i64;
struct bool;
struct Flow;

#[::recipience::recipience(meta(name = "a", size = 1, flag = true), capacity = 1, overflow = wait)]
#[derive(::core::clone::Clone)]
struct Plumbed;

#[::recipience::recipience(input = Plumbed, convert = |_, _| async { End0 }, concurrency = 2, unordered)]
struct End0;

#[::recipience::recipience(convert = |_: Plumbed| Meta, blocking)]
struct Meta;

::recipience::plumbing! {
    struct Plumbing { new: Plumbed => fork(r#type: End0) => pipe(wire: Meta); start = false }
}

/// Uses them.
pub fn main() {
    let (plumbing, node, __recipience_wire_0) =
        (Plumbed::recipience(), End0::recipience(), Meta::recipience());
    let (__recipience_flow_0, __recipience_plumbing_0) = (false, true);
    let net = ::recipience::plumbing! {
        plumbing => fork(node, __recipience_wire_0, end: Plumbed => pipe(Flow2: End0));
        start = __recipience_flow_0;
        fail_fast = __recipience_plumbing_0;
    };
    net.plumbing.done();
    Plumbing::new().new.done();
}
