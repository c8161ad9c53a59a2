//! One arm of a `route`, and its label.

use proc_macro2::{Group, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::{Error, Expr, Pat, Result, Token};

use super::reader::{Reader, Steps};
use super::target::{Lead, target};
use crate::editor::{self, unfinished};
use crate::plumbing::syntax::Arm;

const ARM: &str = "an arm is `pattern => node(item)`, or `pattern => ()` to skip the item";

pub fn arm(
    reader: &mut Reader<'_>,
    input: ParseStream<'_>,
    route: &Group,
    steps: Steps,
) -> Result<Arm> {
    let pattern =
        if editor::is_asking() { unfinished::tokens(input, pattern)? } else { pattern(input)? };
    if editor::is_asking() && !input.peek(Token![=>]) {
        return Ok(Arm { label: String::new(), pattern, parentheses: route.span(), target: None });
    }
    let arrow: Token![=>] = input.parse().map_err(|_| Error::new_spanned(&pattern, ARM))?;
    let after_name = input.cursor().ident().map_or(input.cursor(), |(_, rest)| rest);
    let parentheses = after_name.token_tree().map_or(input.span(), |(token, _)| token.span());
    let target = target(reader, input, &Lead { pattern: &pattern, arrow, form: ARM }, steps)?;
    if target.is_none() && input.peek(Token![=>]) {
        let arrow: Token![=>] = input.parse()?;
        return Err(Error::new_spanned(arrow, "`()` skips the item, so no step can follow it"));
    }
    Ok(Arm { label: label(&pattern, route), pattern, parentheses, target })
}

/// With its guard.
fn pattern(input: ParseStream<'_>) -> Result<TokenStream> {
    let mut pattern = Pat::parse_multi_with_leading_vert(input)?.into_token_stream();
    if let Some(keyword) = input.parse::<Option<Token![if]>>()? {
        let guard: Expr = input.parse()?;
        pattern.extend(quote!(#keyword #guard));
    }
    Ok(pattern)
}

/// Single tokens have lost the user's spacing, but the group around them has kept it.
fn label(pattern: &TokenStream, route: &Group) -> String {
    let pattern = pattern.to_string();
    let texts = [route.span().source_text(), Some(route.to_string())];
    let found = texts.iter().flatten().find_map(|text| excerpt(text, &pattern));
    found.unwrap_or(&pattern).lines().map(str::trim).collect::<Vec<_>>().join(" ")
}

/// The part of `text` before an arrow that is `pattern` but for spaces.
fn excerpt<'a>(text: &'a str, pattern: &str) -> Option<&'a str> {
    text.match_indices("=>").find_map(|(arrow, _)| {
        let mut before = text[..arrow].char_indices().rev().filter(|(_, c)| !c.is_whitespace());
        let mut wanted = pattern.chars().rev().filter(|c| !c.is_whitespace());
        let start =
            wanted.try_fold(arrow, |_, c| before.next().filter(|at| at.1 == c).map(|at| at.0))?;
        matches!(before.next(), Some((_, '(' | ','))).then(|| &text[start..arrow])
    })
}
