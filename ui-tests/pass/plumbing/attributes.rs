//! `cfg` and `deprecated` work with both macros as they do with a derive.
#![deny(warnings)]

use recipience::{plumbing, recipience, Recipience};

/// Named like a type of the expansion, and taken as an input.
#[derive(Debug)]
pub struct RecipienceMeta(pub u8);

/// It can hold the plumbing that it is piped into.
#[recipience(convert = |meta: RecipienceMeta| Self(meta.0, None))]
pub struct Tick(pub u8, pub Option<Box<Chosen>>);

/// One parameter is there, and one is not.
#[recipience]
#[derive(Debug)]
pub struct Partly<#[cfg(any())] Absent, #[cfg(not(any()))] T>(pub T);

plumbing! {
    #[cfg(any())]
    pub struct Chosen { a: Missing => pipe(b: Missing) }
}

plumbing! {
    /// The one that is compiled.
    #[cfg(not(any()))]
    pub struct Chosen { a: Tick => pipe(b: Recipience<Tick> = Recipience::new()); start = false }
}

plumbing! {
    /// A parameter that is not there.
    pub struct Lacking<#[cfg(any())] Absent, T> { a: Partly<T> => pipe(b: Partly<T>); start = false }
}

/// Neither macro uses these in a way that warns, nor allows the warning.
pub mod old {
    #![forbid(deprecated)]

    use recipience::{plumbing, recipience};

    /// Its convert may name it.
    #[recipience(convert = |n: u8| Reading { n }, meta(size = 1))]
    #[deprecated]
    pub struct Reading {
        /// Deprecated with it.
        pub n: u8,
    }

    plumbing! {
        /// So are its fields.
        #[deprecated]
        pub struct Net { a: super::Partly<u8> => pipe(b: super::Partly<u8>); start = false }
    }

    plumbing! {
        /// Deprecated on a condition.
        #[cfg_attr(not(any()), deprecated)]
        pub struct Later { a: super::Partly<u8> => pipe(b: super::Partly<u8>); start = false }
    }
}

/// Uses them.
#[allow(deprecated)]
pub fn main() {
    Chosen::new().a.callback()(RecipienceMeta(1));
    drop((Lacking::<u8>::new(), old::Net::new(), old::Later::new(), old::Reading::recipience()));
}
