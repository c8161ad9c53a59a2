//! Operators as nodes of `plumbing!`, and the key `apply` of `#[recipience]`.

use std::fmt::Display;
use std::time::Duration;

use recipience::op::{self, Emitter, Hold, Operator};
use recipience::source::Source;
use recipience::{BoxError, Error, ErrorKind, Outlet, Recipience, plumbing, recipience, source};
use tokio::time::Instant;

use crate::support::*;

const SECOND: Duration = seconds(1);

fn pass<T>(result: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
    out.emit(result);
    out.release(hold);
    Ok(())
}

/// Takes one type.
struct Parse;

impl Operator<&'static str> for Parse {
    type Out = u32;

    fn on_item(&mut self, text: &str, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        pass(text.parse()?, hold, out)
    }
}

/// Takes any type that can be shown.
struct Show;

impl<T: Display> Operator<T> for Show {
    type Out = String;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<String>) -> Result<(), BoxError> {
        pass(item.to_string(), hold, out)
    }
}

/// Takes two types.
struct Size;

impl Operator<String> for Size {
    type Out = usize;

    fn on_item(
        &mut self,
        text: String,
        hold: Hold,
        out: &mut Emitter<usize>,
    ) -> Result<(), BoxError> {
        pass(text.len(), hold, out)
    }
}

impl Operator<Vec<u32>> for Size {
    type Out = u32;

    fn on_item(
        &mut self,
        all: Vec<u32>,
        hold: Hold,
        out: &mut Emitter<u32>,
    ) -> Result<(), BoxError> {
        pass(all.iter().sum(), hold, out)
    }
}

fn fed<In: Send + 'static, Out: Send + 'static>(
    node: Recipience<In, Out>,
    input: impl IntoIterator<Item = In>,
) -> Outlet<Out> {
    let (inlet, outlet) = node.split();
    input.into_iter().for_each(inlet.callback());
    outlet
}

#[tokio::test(start_paused = true)]
async fn each_operator_of_a_fork_takes_its_type_from_what_feeds_it() {
    let sum = op::fold(0, |sum, n| sum + n);
    let net = plumbing! {
        texts = source::iter(["1", "20", "300"]) => pipe(numbers = Parse)
            => fork(sum, shown = Show => pipe(lengths = Size))
            => pipe(pairs = op::batch(2, SECOND)) => pipe(sums = Size)
    };
    let all = tokio::join!(items(net.sum), items(net.lengths), items(net.sums));
    assert_eq!(all, (vec![321], vec![1, 2, 3], vec![21, 300]));
}

#[tokio::test(start_paused = true)]
async fn an_operator_at_the_head_has_an_inlet_and_may_be_merged() {
    let net =
        plumbing!(merge(texts = Parse, pages = Size) => pipe(sum = op::fold(0, |a, b| a + b)));
    net.texts.pipe("1").unwrap();
    net.pages.pipe(vec![20, 300]).unwrap();
    drop((net.texts, net.pages));
    assert_eq!(items(net.sum).await, [321]);
}

#[tokio::test(start_paused = true)]
async fn an_operator_may_be_the_target_of_an_arm() {
    let net = plumbing! {
        numbers = source::iter(1..=4u32)
            => route(n if n % 2 == 0 => even(n), n => odd(vec![n; 3]));
        even = op::batch(8, SECOND);
        odd = Size
    };
    assert_eq!(tokio::join!(items(net.even), items(net.odd)), (vec![vec![2, 4]], vec![3, 9]));
}

#[tokio::test(start_paused = true)]
async fn an_operators_errors_bear_its_name_and_may_go_to_an_operator() {
    let net = plumbing! {
        texts = source::iter(["1", "x", "3"]) => pipe(numbers = Parse)
            => catch(errors = op::batch(8, SECOND))
    };
    let (numbers, errors): (_, Vec<Vec<Error>>) =
        tokio::join!(items(net.numbers), items(net.errors));
    assert_eq!(numbers, [1, 3]);
    let origins: Vec<_> = errors.iter().flatten().map(origin).collect();
    assert_eq!(origins, [(ErrorKind::Convert, "numbers")]);
}

#[tokio::test(start_paused = true)]
async fn the_item_form_takes_operators_made_in_place_and_as_arguments() {
    plumbing! {
        struct Sums(numbers: Source<u32>, size: Size) {
            numbers => pipe(pairs = op::batch(2, SECOND)) => pipe(sums: Recipience<Vec<u32>, u32> = size)
        }
    }
    assert_eq!(items(Sums::new(source::iter(1..=5), Size).sums).await, [3, 7, 5]);
}

#[tokio::test(start_paused = true)]
async fn apply_acts_in_the_order_written_with_the_other_steps() {
    #[recipience(
        input = &'static str, apply = Parse, rate_limit = (2, SECOND), batch = (2, SECOND),
        apply = Size, apply = Show, convert = |text| Self(text.replace('3', "three")),
    )]
    #[derive(Debug, PartialEq)]
    struct Sum(String);

    let start = Instant::now();
    let mut sums = fed(Sum::recipience(), ["1", "2", "10", "20"]);
    assert_eq!((next(&mut sums).await, start.elapsed()), (Sum("three".into()), Duration::ZERO));
    assert_eq!((next(&mut sums).await, start.elapsed()), (Sum("three0".into()), SECOND));
}

#[tokio::test(start_paused = true)]
async fn each_node_gets_an_operator_of_its_own_which_may_give_the_type_itself() {
    #[recipience(input = u32, apply = op::fold(Self(0), |Self(sum), n| Self(sum + n)))]
    #[derive(Debug, PartialEq)]
    struct Sum(u32);

    let (first, second) = (fed(Sum::recipience(), [1, 2]), fed(Sum::recipience(), [10]));
    assert_eq!(tokio::join!(items(first), items(second)), (vec![Sum(3)], vec![Sum(10)]));
}

#[tokio::test(start_paused = true)]
async fn with_no_convert_what_an_operator_gives_goes_through_try_from() {
    #[recipience(input = &'static str, apply = Parse, meta(name = "bytes"))]
    #[derive(Debug, PartialEq)]
    struct Byte(u8);

    impl TryFrom<u32> for Byte {
        type Error = std::num::TryFromIntError;

        fn try_from(n: u32) -> Result<Self, Self::Error> {
            n.try_into().map(Self)
        }
    }

    let (bytes, error) = failure(fed(Byte::recipience(), ["7", "300"])).await;
    assert_eq!((bytes, origin(&error)), (vec![Byte(7)], (ErrorKind::Convert, "bytes")));
}

#[tokio::test(start_paused = true)]
async fn ordered_by_holds_behind_an_operator_that_keeps_the_type() {
    #[recipience(
        apply = op::rate_limit(8, SECOND), ordered_by = |n| n % 2, concurrency = 8, unordered,
        convert = |n: u64| async move { sleep(n).await; Self(n) },
    )]
    #[derive(Debug, PartialEq)]
    struct Slept(u64);

    assert_eq!(items(fed(Slept::recipience(), [5, 1, 2])).await, [2, 5, 1].map(Slept));
}
