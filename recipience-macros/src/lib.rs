//! The procedural macros of `recipience`. Use them through that crate, which documents them.
//!
//! Each macro parses, checks the shape of its input, and expands to calls into the runtime. Types
//! are left to rustc, with spans that land on the user's tokens.

mod alias;
mod attribute;
mod deferral;
mod mistakes;
mod plumbing;
#[cfg(test)]
mod random_input;
mod tokens;

use proc_macro::TokenStream;

#[allow(missing_docs, reason = "rustdoc would append this to the docs of the re-export")]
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
