//! `#[recipience]`: parse the keys, check them against each other, expand to builder calls.

mod check;
mod expand;
mod meta;
mod parse;
mod syntax;

use proc_macro2::TokenStream;

use crate::mistakes::Mistakes;

/// The item always comes out as it went in, so that a mistake here causes no others.
pub fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let keys = parse::keys(arguments, &mut mistakes);
    let annotated = check::item(item.clone(), &mut mistakes);
    check::keys(&keys, &mut mistakes);
    let additions = match annotated {
        None => mistakes.into_items(),
        Some(annotated) => match mistakes.into_parts() {
            None => expand::node(&annotated, &keys),
            Some((errors, last)) => expand::fallback(&annotated, &keys, &errors, &last),
        },
    };
    item.into_iter().chain(additions).collect()
}
