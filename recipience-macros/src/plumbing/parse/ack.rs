//! What is within `ack(…)`: one arm, which takes every item.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Error, Pat, Result, Token};

use super::reader::{Reader, Steps, expect_end, expect_no_second};
use super::target::{Lead, target};
use crate::editor::{self, unfinished};
use crate::plumbing::syntax::Ack;
use crate::tokens::next_span;

const FORM: &str = "`ack` says which node gets what token for an item: `ack(item => node(token))`";

const EVERY_ITEM: &str =
    "to leave some out, make the token an `Option` and route it: `node(token) => route(…)`";

pub fn ack(
    reader: &mut Reader<'_>,
    word: &Ident,
    input: ParseStream<'_>,
    steps: Steps,
) -> Result<Ack> {
    let all = input.cursor().token_stream();
    if input.peek(Token![|]) || input.peek(Token![move]) || input.peek(Token![async]) {
        let message = "`ack` takes an arm, not a closure: `ack(item => node(token))`, where \
                       `node` is a sink or another node that gets the tokens";
        return Err(Error::new_spanned(all, message));
    }
    let pattern = pattern(input).map_err(|_| Error::new_spanned(&all, FORM))?;
    if let Some(guard) = input.parse::<Option<Token![if]>>()? {
        let message =
            format!("`ack` gives a token for every item, so it has no guard; {EVERY_ITEM}");
        return Err(Error::new(guard.span, message));
    }
    let arrow = input.parse().map_err(|_| Error::new_spanned(&all, FORM))?;
    let at = next_span(input);
    let lead = Lead { pattern: &pattern, arrow, form: FORM };
    let Some(target) = target(reader, input, &lead, steps)? else {
        let message = format!("`ack` gives a token for every item, so it skips none; {EVERY_ITEM}");
        return Err(Error::new(at, message));
    };
    let one_arm = "`ack` takes one arm; choose the token with a `match` within `node(…)`, or add \
                   another `ack` for another node";
    expect_no_second(input, one_arm)?;
    expect_end(input, "expected `=>` to go on")?;
    Ok(Ack { word: word.clone(), pattern, target })
}

/// As a closure's parameter.
fn pattern(input: ParseStream<'_>) -> Result<TokenStream> {
    let ahead = input.fork();
    match Pat::parse_multi(&ahead) {
        Ok(Pat::Or(_)) => Pat::parse_multi(input).map(|cases| quote!((#cases))),
        _ if editor::is_asking() && !ahead.peek(Token![if]) => {
            unfinished::tokens(input, Pat::parse_multi)
        }
        _ => Pat::parse_multi(input).map(ToTokens::into_token_stream),
    }
}
