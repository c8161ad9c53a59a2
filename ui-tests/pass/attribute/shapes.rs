//! Every shape of type, with derives on either side of the attribute.
#![deny(warnings)]

use recipience::recipience;

/// Derives above.
#[derive(Clone, Debug)]
#[recipience]
pub struct Unit;

/// Derives below, and a private convert.
#[recipience(input = u8, convert = widen)]
#[derive(Clone, Debug)]
pub struct Tuple(pub u32);

fn widen(n: u8) -> Tuple {
    Tuple(n.into())
}

/// An enum that parses itself.
#[recipience(input = &'static str, convert = Self::parse, blocking, concurrency = 2)]
#[derive(Debug)]
pub enum Switch {
    /// On.
    On,
    /// Never compiled.
    #[cfg(any())]
    Broken(Missing),
}

impl Switch {
    fn parse(text: &str) -> Option<Self> {
        (text == "on").then_some(Self::On)
    }
}

#[recipience(meta(r#type = "raw", match = 1, Unused = true), capacity = 4, overflow = fail)]
pub(crate) struct r#Raw {
    r#fn: u8,
    #[cfg(any())]
    never: Missing,
}

/// Deprecated, which the attribute's own code must not trip over.
#[recipience]
#[deprecated]
#[derive(Debug)]
pub struct Old;

mod inner {
    #[recipience::recipience(require_done)]
    pub(super) struct Restricted;

    #[recipience::recipience(meta())]
    pub struct NeverWired;
}

/// Uses them.
pub fn main() {
    #[recipience(convert = |local| local,)]
    struct Local;

    let _ = (Unit::recipience(), Tuple::recipience(), Switch::recipience());
    let _ = (Local, Local::recipience(), Raw { r#fn: 1 }.r#fn, Raw::META.r#match);
    let _ = (inner::Restricted, inner::Restricted::recipience(), inner::NeverWired);
}
