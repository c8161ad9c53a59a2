//! Bounds, defaults, lifetimes, const parameters and where clauses.
#![deny(warnings)]

use std::fmt::Display;
use std::str::FromStr;

use recipience::{plumbing, recipience, Recipience};

/// Every kind of parameter at once.
#[recipience(meta(kind = "window"), capacity = N * 2)]
#[derive(Debug)]
pub struct Window<'a, T: Clone = u8, const N: usize = 4>(pub &'a [T; N])
where
    T: Display;

/// A convert that uses the bound.
#[recipience(convert = |text: String| text.parse().ok().map(Self))]
#[derive(Debug)]
pub struct Parsed<T: FromStr>(pub T);

/// An async convert whose input is the parameter.
#[recipience(input = T, convert = async |item| Self(Box::new(item)), concurrency = 2, unordered)]
#[derive(Debug)]
pub struct Boxed<T>(pub Box<T>);

/// A conversion that only some parameters have.
#[recipience(input = u8)]
#[derive(Debug)]
pub struct Widened<T>(pub T);

impl<T: From<u8>> From<u8> for Widened<T> {
    fn from(n: u8) -> Self {
        Self(n.into())
    }
}

/// An unsized parameter.
#[recipience]
#[derive(Debug)]
pub struct Shared<T: ?Sized>(pub std::sync::Arc<T>);

/// Uses them.
pub fn main() {
    let _: Recipience<Window<'static>> = Window::recipience();
    let _: Recipience<String, Parsed<f32>> = Parsed::recipience();
    let _: Recipience<char, Boxed<char>> = Boxed::recipience();
    let _: Recipience<u8, Widened<u64>> = Widened::recipience();
    let _ = (Shared::<str>::recipience(), Window::<i8, 1>::META.kind);

    let net = plumbing!(text: Parsed<_> => pipe(boxed: Boxed<Parsed<u8>>); start = false);
    let _: recipience::Outlet<Boxed<Parsed<u8>>> = net.boxed;
}
