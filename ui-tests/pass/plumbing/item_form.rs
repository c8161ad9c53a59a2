//! Arguments, generics, and the type of the field for each kind of node.
#![deny(warnings)]

use std::fmt::Debug;

use recipience::sink::{self, Sink};
use recipience::source::{self, Source};
use recipience::{plumbing, recipience, Error, Hub, Inlet, Junction, Outlet, Recipience, SinkEnd};

/// An item.
#[recipience]
#[derive(Clone, Debug)]
pub struct Tagged<T>(pub T);

/// An item whose node has state.
#[recipience(input = u8, state = u8, convert = |n, step| Self(n + *step))]
#[derive(Clone, Debug)]
pub struct Raised(pub u8);

plumbing! {
    /// A field of every kind.
    #[derive(Debug)]
    pub struct Fields(numbers: Source<u8>, out: Sink<Raised>, step: u8) {
        numbers => pipe(raised: Raised = Raised::recipience(step)) => fork(out) => hub(room);
        more = source::iter([1]) => pipe(unseen = Recipience::new()) => pipe(raised);
        own: Recipience<u8> = Recipience::new() => catch(log = sink::each(drop));
        out => catch(errors: Recipience<Error> = Recipience::new());
        unseen => via(inner: Recipience<u8> = |wire| wire.pipe(Recipience::new()));
        unseen => hub(bytes: Hub<u8>);
        start = false
    }
}

plumbing! {
    /// Every kind of parameter, and some that no field names.
    pub struct Generic<'a, T: Clone, F, const N: usize = 4>(name: &'a str, take: F, _extra: impl Debug)
    where
        F: FnMut(T) + Send + 'static,
    {
        head: Tagged<T> => fork(copy: Tagged<T>) => route(Tagged(item) => store(item));
        store = sink::each(take).meta("name", name.to_owned());
        capacity = N;
        start = false
    }
}

/// Uses them.
pub fn main() {
    let Fields { numbers, raised, out, room, own, log, errors, inner, bytes, flow: _ } =
        Fields::new(source::iter([0]), sink::each(drop), 1);
    let _: (Junction<u8>, Junction<Raised>, SinkEnd, Hub<Raised>) = (numbers, raised, out, room);
    let _: ((Inlet<u8>, Outlet<u8>), SinkEnd, Outlet<Error>) = (own, log, errors);
    let _: (Outlet<u8>, Hub<u8>) = (inner, bytes);

    let Generic { head, copy, .. } = Generic::<_, _, 2>::new("store", drop, ());
    let _: (Inlet<Tagged<char>>, Outlet<Tagged<char>>) = (head, copy);
}
