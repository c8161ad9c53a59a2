use std::time::Duration;

use recipience::{op, recipience};

const WAIT: Duration = Duration::from_secs(1);

#[recipience(input = u8, apply = op::batch(2, WAIT))] //~ op::batch(2, WAIT)
struct WithoutConvert;

#[recipience(input = u8, apply = op::batch(2, WAIT), blocking)] //~ op::batch(2, WAIT)
struct Blocking;

#[recipience(input = u8, apply = op::batch(2, WAIT), convert = Self)] //~ Self
struct Function(u8);

#[recipience(apply = op::batch(2, WAIT), convert = |all: Vec<u8>| Self(all))] //~ |all: Vec<u8>| Self(all)
struct WithoutInput(Vec<u8>);

#[recipience(apply = op::batch(2, WAIT), state = u8, convert = |n: u8, _| Self(n))] //~ |n: u8, _| Self(n)
struct WithState(u8);

#[recipience(input = u8, apply = op::batch(2, WAIT), convert = |all| all.len())] //~ ()
struct Unwrapped(usize);

fn main() {}
