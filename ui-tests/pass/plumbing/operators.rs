//! Operators in each place of a node, with the types that are inferred for them.
#![deny(warnings)]

use std::time::Duration;

use recipience::op::{self, Emitter, Hold, Operator};
use recipience::{
    plumbing, recipience, source, BoxError, Error, Inlet, Junction, Outlet, Recipience,
};

const TICK: Duration = Duration::from_millis(10);

/// It takes several types, and gives another for each.
#[derive(Debug)]
pub struct First;

impl Operator<String> for First {
    type Out = char;

    fn on_item(
        &mut self,
        text: String,
        hold: Hold,
        out: &mut Emitter<char>,
    ) -> Result<(), BoxError> {
        out.extend(text.chars().next());
        out.release(hold);
        Ok(())
    }
}

impl Operator<Vec<u8>> for First {
    type Out = u8;

    fn on_item(
        &mut self,
        bytes: Vec<u8>,
        hold: Hold,
        out: &mut Emitter<u8>,
    ) -> Result<(), BoxError> {
        out.extend(bytes.first().copied());
        out.release(hold);
        Ok(())
    }
}

/// An annotated type may be the stated one.
#[recipience(convert = |n: u8| Self(n))]
#[derive(Debug)]
pub struct Sum(pub u8);

plumbing! {
    /// Operators that are made in place, and one that is an argument.
    #[derive(Debug)]
    pub struct Paced<T>(first: impl Operator<Vec<T>, Out = u8>) {
        items: Recipience<T> = op::rate_limit(1, TICK)
            => pipe(pages = op::batch(2, TICK))
            => pipe(first = first)
            => pipe(sum: Sum = op::fold(Sum(0), |Sum(sum), n| Sum(sum + n)));
        start = false
    }
}

/// Uses them.
pub fn main() {
    let Paced { items, sum, .. } = Paced::new(First);
    let _: (Inlet<u8>, Outlet<Sum>) = (items, sum);

    let (op, apply) = (op::rate_limit(1, TICK), op::batch(2, TICK));
    let net = plumbing! {
        merge(numbers = source::iter([1u8]), op) => pipe(apply) => pipe(byte = First)
            => catch(errors = op::batch(2, TICK))
            => fork(sum = op::fold(0, |sum, n| sum + n))
            => route(n if n.is_power_of_two() => letter(n.to_string()), n => rest(n));
        letter = First;
        rest = op::debounce(TICK);
        start = false
    };
    let _: (Inlet<u8>, Junction<Vec<u8>>, Outlet<Vec<Error>>) = (net.op, net.apply, net.errors);
    let _: (Outlet<u8>, Outlet<char>, Outlet<u8>) = (net.sum, net.letter, net.rest);

    let net = plumbing!(texts = First => hub(letters); start = false);
    net.texts.callback()(String::new());

    let net = plumbing!(bytes: Recipience<Vec<u8>, u8> = First => pipe(last = op::debounce(TICK)); start = false);
    drop(net.last.each(|byte| println!("{}", byte.is_ascii())));
}
