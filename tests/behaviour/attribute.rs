//! What `#[recipience]` makes.

use std::num::ParseIntError;

use recipience::{ErrorKind, Meta, Recipience, recipience};

use crate::support::*;

async fn run<In: Send + 'static, Out: Send + 'static>(
    node: Recipience<In, Out>,
    input: impl IntoIterator<Item = In>,
) -> (Vec<Out>, Option<ErrorKind>) {
    let (inlet, mut outlet) = node.split();
    input.into_iter().for_each(inlet.callback());
    let (got, error) = drain(&mut outlet).await;
    (got, error.map(|error| error.kind()))
}

/// Declares a node from `&str` with these keys, and checks what it makes of "1", "0", "x" and "2".
macro_rules! converts {
    ($($test:ident: ($($keys:tt)*) => $numbers:expr, $error:expr;)*) => {$(
        #[tokio::test(start_paused = true)]
        async fn $test() {
            #[recipience(meta(step = 10), $($keys)*)]
            struct Number(i64);

            let (got, error) = run(Number::recipience(), ["1", "0", "x", "2"]).await;
            assert_eq!(got.iter().map(|number| number.0).collect::<Vec<_>>(), $numbers);
            assert_eq!(error, $error);
        }
    )*};
}

type Text = &'static str;

fn step(meta: &Meta) -> i64 {
    meta.get("step").unwrap().as_i64().unwrap()
}

converts! {
    a_closure_returns_self: (input = Text, convert = |text| Self(text.parse().unwrap_or(-1))) => [1, 0, -1, 2], None;
    a_typed_closure_gives_the_input: (convert = |text: Text| text.parse().ok().map(Self)) => [1, 0, 2], None;
    a_closure_returns_a_result: (input = Text, convert = |text| text.parse().map(Self)) => [1, 0], Some(ErrorKind::Convert);
    a_closure_returns_an_optional_result: (convert = |text: Text| -> Result<Option<Self>, ParseIntError> {
        Ok(Some(Self(text.parse()?)).filter(|number| number.0 != 0))
    }) => [1], Some(ErrorKind::Convert);
    a_closure_borrows_the_meta: (input = Text, convert = |_, meta| Self(step(meta))) => [10; 4], None;
    an_async_block_owns_the_meta: (input = Text, convert = |_, meta| async move { Self(step(&meta)) }) => [10; 4], None;
    an_async_closure_returns_an_option: (convert = async |text: Text| text.parse().ok().map(Self)) => [1, 0, 2], None;
    an_async_closure_returns_a_result: (input = Text, convert = async |text, _| text.parse().map(Self)) => [1, 0], Some(ErrorKind::Convert);
    an_async_closure_returns_an_optional_result: (convert = async |text: Text| text.parse().map(|n| (n != 0).then_some(Self(n)))) => [1], Some(ErrorKind::Convert);
    a_blocking_closure_takes_every_form_too: (blocking, convert = |text: Text, meta| text.parse().ok().map(|n: i64| Self(n + step(meta)))) => [11, 10, 12], None;
    a_full_node_follows_its_policy: (capacity = 1 + 1, overflow = drop_oldest, convert = |text: Text| Self(text.parse().unwrap_or(-1))) => [-1, 2], None;
    a_callback_cannot_wait: (capacity = 1, overflow = wait, convert = |_: Text| Self(1)) => [1], Some(ErrorKind::Overflow);
    done_can_be_required: (require_done, convert = |_: Text| Self(1)) => [1; 4], Some(ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn an_async_function_takes_concurrency_and_unordered() {
    const CALLS: usize = 3;

    #[recipience(input = u64, convert = wait, concurrency = CALLS, unordered)]
    #[derive(Debug, PartialEq)]
    struct Waited(u64, String);

    async fn wait(seconds: u64, meta: Meta) -> Waited {
        sleep(seconds).await;
        Waited(seconds, meta.name().into())
    }

    let expected = [1, 2, 3].map(|seconds| Waited(seconds, "Waited".into()));
    assert_eq!(run(Waited::recipience(), [3, 1, 2]).await.0, expected);
}

#[tokio::test(start_paused = true)]
async fn with_an_input_and_no_convert_try_from_converts() {
    #[recipience(input = u32)]
    #[derive(Debug, PartialEq)]
    enum Parity {
        Even,
    }

    impl TryFrom<u32> for Parity {
        type Error = Boom;

        fn try_from(n: u32) -> Result<Self, Boom> {
            if n.is_multiple_of(2) { Ok(Self::Even) } else { Err(Boom(n)) }
        }
    }

    assert_eq!(
        run(Parity::recipience(), [2, 3, 4]).await,
        (vec![Parity::Even], Some(ErrorKind::Convert))
    );
}

#[test]
fn meta_is_typed_in_the_constant_and_readable_from_both_ends() {
    #[recipience(meta(name = "probe", low = -3, ratio = -0.1f32, type = true, size = 7usize, huge = 18446744073709551615))]
    struct Probe;

    let typed: (&str, i64, f32, bool, usize, u64) = {
        let meta = Probe::META;
        (meta.name, meta.low, meta.ratio, meta.r#type, meta.size, meta.huge)
    };
    assert_eq!(typed, ("probe", -3, -0.1, true, 7, u64::MAX));

    let (inlet, outlet) = Probe::recipience().meta("size", 8).split();
    let pairs: Vec<_> = inlet.meta().iter().map(|(key, value)| format!("{key}={value}")).collect();
    assert_eq!(
        pairs,
        ["name=probe", "low=-3", "ratio=-0.1", "type=true", "size=8", "huge=18446744073709551615"]
    );
    let get = |key| outlet.meta().get(key).unwrap();
    assert_eq!((get("name").as_str(), get("type").as_bool()), (Some("probe"), Some(true)));
    assert_eq!((get("low").as_f64(), get("low").as_u64()), (Some(-3.0), None));
    assert_eq!((get("huge").as_u64(), get("huge").as_i64()), (Some(u64::MAX), None));
}
