//! `plumbing!`: parse the chains, build and check their graph, expand to wiring calls.

mod expand;
mod graph;
mod loops;
mod node;
mod parse;
mod rules;
mod syntax;

use proc_macro2::{TokenStream, TokenTree};

use crate::mistakes::Mistakes;
use crate::{deferral, editor};
use expand::Hints;
use graph::Graph;

pub fn expand(input: TokenStream) -> TokenStream {
    let (runtime, wiring) = split(input.clone());
    let mut mistakes = Mistakes::default();
    let plumbing = parse::plumbing(wiring, &mut mistakes);
    let graph = Graph::build(&plumbing, &mut mistakes);
    rules::check(&plumbing, &graph, &mut mistakes);
    loops::check(&plumbing, &graph, &mut mistakes);
    let (refusal, hints) = if editor::is_asking() {
        (None, Hints::new(&plumbing.words, mistakes.into_items()))
    } else {
        (mistakes.into_parts(), Hints::default())
    };
    match (refusal, &plumbing.item) {
        (Some((errors, last)), Some(item)) => expand::unknown_item(item, &errors, &last),
        (Some((errors, last)), None) => expand::unknown_value(&errors, &last),
        (None, Some(item)) => expand::item(&runtime, item, &graph, &hints, &input),
        (None, None) => expand::expression(&runtime, &graph, &hints),
    }
}

/// The item form's `new`, when it is left to the derive. Its wiring has no mistakes.
pub fn expand_deferred(input: TokenStream) -> Option<TokenStream> {
    let (derived, input) = deferral::resume(input, "recipience_wiring")?;
    let (runtime, wiring) = split(input);
    let plumbing = parse::plumbing(wiring, &mut Mistakes::default());
    let graph = Graph::build(&plumbing, &mut Mistakes::default());
    let own_type = (&derived.ident, &derived.generics);
    Some(expand::constructor(
        &runtime,
        plumbing.item.as_ref()?,
        &graph,
        &Hints::default(),
        own_type,
    ))
}

/// The runtime's path, and the user's input.
fn split(input: TokenStream) -> (TokenStream, TokenStream) {
    let mut input = input.into_iter();
    let runtime = match input.next() {
        Some(TokenTree::Group(path)) => path.stream(),
        _ => TokenStream::new(),
    };
    (runtime, input.collect())
}
