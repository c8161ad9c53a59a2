//! `plumbing!`: parse the chains, build and check their graph, expand to wiring calls.

mod drawing;
mod expand;
mod graph;
mod parse;
mod statement;
mod syntax;

use proc_macro2::{TokenStream, TokenTree};

use crate::mistakes::Mistakes;
use graph::Graph;

pub fn expand(input: TokenStream) -> TokenStream {
    let mut input = input.into_iter();
    let runtime = match input.next() {
        Some(TokenTree::Group(path)) => path.stream(),
        _ => TokenStream::new(),
    };
    let mut mistakes = Mistakes::default();
    let plumbing = parse::plumbing(input.collect(), &mut mistakes);
    let graph = Graph::check(&plumbing, &mut mistakes);
    match (mistakes.into_parts(), &plumbing.item) {
        (Some((errors, last)), item) => expand::fallback(item.as_ref(), &errors, &last),
        (None, Some(item)) => expand::item(&runtime, item, &graph, &plumbing.options),
        (None, None) => expand::expression(&runtime, &graph, &plumbing.options),
    }
}
