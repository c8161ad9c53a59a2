//! The procedural macros of `recipience`. Use them through that crate.
//!
//! Each macro parses, checks the shape of its input, and expands to calls into the runtime. Types
//! are left to rustc, with spans that land on the user's tokens.

mod alias;
mod attribute;
mod deferral;
mod editor;
mod mistakes;
mod plumbing;
#[cfg(test)]
mod random_input;
mod tokens;

use proc_macro::TokenStream;

// An editor shows no docs that stand on a re-export.
/// Makes a struct or an enum the output of a node.
///
/// It adds `Type::recipience()`, which gives a fresh `Recipience`, and
/// `Type::META`, a constant with one typed field per `meta` key.
///
/// | key | meaning |
/// |---|---|
/// | `meta(key = literal, …)` | Strings, integers, floats and bools. In `META`, a number without a suffix is an `i64` or an `f64`. |
/// | `convert = f` | A path or a closure, sync or async. It returns `Self`, `Option<Self>` (`None` skips the item), `Result<Self, E>` or `Result<Option<Self>, E>`. An optional second parameter gets the node's meta: `&Meta`, or `Meta` if async. A closure that uses `?` states its return type. |
/// | `input = Type` | What the node takes. The default is `Self`, or the parameter's type if `convert` is a closure that states it. With no `convert`, `TryFrom<Type>` converts. It must be as visible as the annotated type. |
/// | `state = Type` | Makes the constructor `Type::recipience(state)`, and the state the convert's second parameter: `&mut Type` if it is sync, and a clone if it is async or blocking. This is how a convert gets a run-time value, since it cannot use a local variable. |
/// | `concurrency = n`, `unordered`, `ordered_by = f`, `parallel`, `require_done`, `capacity = n`, `read_ahead = n` | As the builder methods. `n` is any constant expression but 0. |
/// | `batch = (n, within)`, `debounce = quiet`, `rate_limit = (n, per)` | As the builder methods, with constant values. They act on the input, before the convert, in the order written. With `batch`, the convert takes a `Vec`. |
/// | `apply = operator` | An `op::Operator`, made anew for each node. It acts in order with those three, and may be given more than once. The convert takes what the last gives, and may be left out if that is `Self`. If an operator changes the items' type, say with `input` what the node takes. |
/// | `budget = (limit, weigh)` | As the builder method, with a constant `limit`. `weigh(&input)` gives the weight of an item that is piped in. |
/// | `overflow = wait \| drop_oldest \| drop_newest \| fail` | As `Overflow`. It needs `capacity` or `budget`. |
/// | `blocking` | Runs a sync convert on tokio's blocking pool. |
/// | `crate = path` | Where this crate is, if it is renamed or re-exported. |
///
/// ```
/// use recipience::recipience;
///
/// #[recipience(meta(name = "ports", lowest = 1024u16), input = String, convert = Self::parse)]
/// #[derive(Debug, PartialEq)]
/// struct Port(u16);
///
/// impl Port {
///     fn parse(text: String) -> Result<Option<Self>, std::num::ParseIntError> {
///         let number = text.parse()?;
///         Ok((number >= Self::META.lowest).then_some(Self(number)))
///     }
/// }
///
/// let (inlet, mut outlet) = Port::recipience().split();
/// ["80", "8080"].map(String::from).into_iter().for_each(inlet.callback());
/// assert_eq!(outlet.try_recv().ok(), Some(Port(8080)));
/// ```
#[proc_macro_attribute]
pub fn recipience(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(arguments.into(), item.into()).into()
}

/// Takes the runtime's path in brackets, then the user's input.
#[doc(hidden)]
#[proc_macro]
pub fn plumbing(input: TokenStream) -> TokenStream {
    plumbing::expand(input.into()).into()
}

#[doc(hidden)]
#[proc_macro_derive(NodeOfType, attributes(recipience_keys))]
pub fn node_of_type(input: TokenStream) -> TokenStream {
    attribute::expand_deferred(input.into()).unwrap_or_default().into()
}

#[doc(hidden)]
#[proc_macro_derive(Constructor, attributes(recipience_wiring))]
pub fn constructor(input: TokenStream) -> TokenStream {
    plumbing::expand_deferred(input.into()).unwrap_or_default().into()
}
