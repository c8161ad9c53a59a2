//! `apply` with each kind of convert, and with none.
#![deny(warnings)]

use std::sync::Arc;
use std::time::Duration;

use recipience::{op, recipience, Meta, Recipience};

const TICK: Duration = Duration::from_millis(10);

/// The operator gives the type itself.
#[recipience(input = u8, apply = op::fold(Self(0), |Self(sum), n| Self(sum + n)))]
#[derive(Debug)]
pub struct Sum(pub u8);

/// It keeps the type, so neither `input` nor `convert` is needed.
#[recipience(apply = op::rate_limit(1, TICK), apply = op::debounce(TICK))]
#[derive(Debug)]
pub struct Paced;

/// The input follows from the closure.
#[recipience(apply = op::rate_limit(1, TICK), convert = |n: u8| async move { Self(n) }, ordered_by = |n| n % 2)]
#[derive(Debug)]
pub struct Keyed(pub u8);

/// `From` gets what the operator gives.
#[recipience(input = T, apply = op::batch(N, TICK), blocking)]
#[derive(Debug)]
pub struct Page<T, const N: usize>(pub Vec<T>);

impl<T, const N: usize> From<Vec<T>> for Page<T, N> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

/// A function takes it.
#[recipience(input = u8, apply = op::batch(2, TICK), batch = (2, TICK), convert = Self)]
#[derive(Debug)]
pub struct Square(pub Vec<Vec<u8>>);

/// A closure's item is inferred beside the meta.
#[recipience(input = u8, apply = op::batch(2, TICK), convert = |all, meta| Self(all.len() + meta.name().len()))]
#[derive(Debug)]
pub struct Counted(pub usize);

/// Also if the closure is async, and states the meta's type.
#[recipience(input = u8, apply = op::batch(2, TICK), convert = async |all, _: Meta| Self(all.len()))]
#[derive(Debug)]
pub struct Awaited(pub usize);

/// Also beside borrowed state.
#[recipience(input = u8, apply = op::batch(2, TICK), state = Vec<u8>, convert = |all, seen| {
    seen.extend(all.iter().rev());
    Self(seen.len())
})]
#[derive(Debug)]
pub struct Seen(pub usize);

/// Also beside cloned state.
#[recipience(input = u8, apply = op::batch(2, TICK), state = Arc<str>, blocking, convert = |all, text| Self(text.repeat(all.len())))]
#[derive(Debug)]
pub struct Repeated(pub String);

/// Also beside cloned state that is a reference.
#[recipience(input = u8, apply = op::batch(2, TICK), state = &'static str, convert = async |all, text| Self(&text[all.len()..]))]
#[derive(Debug)]
pub struct Rest(pub &'static str);

/// Uses them.
pub fn main() {
    let _: Recipience<u8, Sum> = Sum::recipience();
    let _: Recipience<Paced> = Paced::recipience();
    let _: Recipience<u8, Keyed> = Keyed::recipience();
    let _: Recipience<char, Page<char, 2>> = Page::recipience();
    let _: Recipience<u8, Square> = Square::recipience();
    let _: Recipience<u8, Counted> = Counted::recipience();
    let _: Recipience<u8, Awaited> = Awaited::recipience();
    let _: Recipience<u8, Seen> = Seen::recipience(Vec::new());
    let _: Recipience<u8, Repeated> = Repeated::recipience("a".into());
    let _: Recipience<u8, Rest> = Rest::recipience("abc");
}
