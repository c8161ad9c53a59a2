//! One arm of a `route`, and its label.

use proc_macro2::{Group, Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Pat, Result, Token, token};

use super::reader::{Reader, expect_end, expect_no_second};
use crate::editor::{self, unfinished};
use crate::plumbing::syntax::{Arm, Mention, Step, Target};
use crate::tokens::names_in;

const ARM: &str = "an arm is `pattern => node(item)`, or `pattern => ()` to skip the item";

pub fn arm(
    reader: &mut Reader<'_>,
    input: ParseStream<'_>,
    route: &Group,
    steps: fn(&mut Reader<'_>, ParseStream<'_>) -> Result<Vec<Step>>,
) -> Result<Arm> {
    let pattern =
        if editor::is_asking() { unfinished::tokens(input, pattern)? } else { pattern(input)? };
    if editor::is_asking() && !input.peek(Token![=>]) {
        return Ok(Arm { label: String::new(), pattern, parentheses: route.span(), target: None });
    }
    let arrow: Token![=>] = input.parse().map_err(|_| Error::new_spanned(&pattern, ARM))?;
    reader.note_node(input);
    if input.is_empty() || input.peek(Token![,]) {
        return Err(Error::new_spanned(arrow, ARM));
    }
    let after_name = input.cursor().ident().map_or(input.cursor(), |(_, rest)| rest);
    let parentheses = after_name.token_tree().map_or(input.span(), |(token, _)| token.span());
    let target = match target(input, &pattern)? {
        Some((name, item)) => {
            let steps = steps(reader, input)?;
            Some(Target { node: Mention { name, ty: None, value: None }, item, steps })
        }
        None if input.peek(Token![=>]) => {
            let arrow: Token![=>] = input.parse()?;
            return Err(Error::new_spanned(arrow, "`()` skips the item, so no step can follow it"));
        }
        None => None,
    };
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

fn target(input: ParseStream<'_>, pattern: &TokenStream) -> Result<Option<(Ident, Expr)>> {
    if input.peek(token::Paren) {
        let unit: Group = input.parse()?;
        return if unit.stream().is_empty() { Ok(None) } else { Err(Error::new(unit.span(), ARM)) };
    }
    if !(input.peek(syn::Ident) && input.peek2(token::Paren)) {
        return Err(not_a_target(input));
    }
    let (name, group): (Ident, Group) = (input.parse()?, input.parse()?);
    if group.stream().is_empty() && !editor::is_asking() {
        return Err(Error::new(name.span(), needs_an_item(&name)));
    }
    let only_item = |input: ParseStream<'_>| {
        let item = unfinished::expression(input)?;
        expect_no_second(input, "an arm hands its node one item; put several in a tuple")?;
        expect_end(input, ARM).map(|()| item)
    };
    let item = only_item.parse2(group.stream());
    let is_bound = |word: &Ident| names_in(pattern).contains(word);
    if (name == "pipe" || name == "fork") && !names_in(&group).iter().any(is_bound) {
        return Err(Error::new(name.span(), format!("no `{name}` is needed here: {ARM}")));
    }
    match item? {
        Expr::Assign(_) => Err(Error::new(name.span(), declared_elsewhere(&name))),
        item => Ok(Some((name, item))),
    }
}

fn not_a_target(input: ParseStream<'_>) -> Error {
    let start = input.cursor().token_tree().map_or_else(|| input.span(), |(token, _)| token.span());
    let message = match input.parse::<Ident>() {
        Ok(name) if input.is_empty() || input.peek(Token![,]) || input.peek(Token![=>]) => {
            needs_an_item(&name)
        }
        Ok(name) if input.peek(Token![=]) || input.peek(Token![:]) && !input.peek(Token![::]) => {
            declared_elsewhere(&name)
        }
        _ => ARM.to_owned(),
    };
    Error::new(start, message)
}

fn needs_an_item(name: &Ident) -> String {
    format!("say what `{name}` is handed: `{name}(item)`")
}

fn declared_elsewhere(name: &Ident) -> String {
    format!(
        "an arm only names its node: `{name}(item)`; declare it in a statement of its own: \
         `{name} = …;` or `{name}: Type;`"
    )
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
