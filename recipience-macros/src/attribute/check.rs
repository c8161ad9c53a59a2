//! A function for each rule that needs no type information.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::{Data, DeriveInput, Error, Expr, ExprLit, Lit, Type, TypeReference};

use super::syntax::{Keys, ungrouped};
use crate::mistakes::Mistakes;

const OTHER_ITEMS: [&str; 8] = ["fn", "trait", "impl", "mod", "type", "static", "use", "const"];

const ONLY_TYPES: &str =
    "`#[recipience]` goes on a struct or an enum, the type that the node emits";

pub fn item(tokens: TokenStream, mistakes: &mut Mistakes) -> Option<DeriveInput> {
    let item =
        syn::parse2::<DeriveInput>(tokens.clone()).map_err(|error| not_a_type(tokens, error));
    let item = mistakes.keep(item)?;
    if let Data::Union(union) = &item.data {
        mistakes.at(union.union_token, format!("{ONLY_TYPES}; wrap the union in a struct"));
    }
    Some(item)
}

fn not_a_type(item: TokenStream, syntax_error: Error) -> Error {
    let words = item.into_iter().filter_map(|token| match token {
        TokenTree::Ident(word) => Some(word),
        _ => None,
    });
    let words: Vec<_> = words.collect();
    if words.iter().any(|word| word == "struct" || word == "enum") {
        return syntax_error;
    }
    match OTHER_ITEMS.iter().find_map(|keyword| words.iter().find(|word| word == keyword)) {
        Some(word) if word == "fn" => Error::new(
            word.span(),
            format!("{ONLY_TYPES}; name this function there, as `convert = …`"),
        ),
        word => Error::new(word.map_or_else(Span::call_site, |word| word.span()), ONLY_TYPES),
    }
}

pub fn keys(keys: &Keys, mistakes: &mut Mistakes) {
    not_zero("concurrency", keys.concurrency.as_ref(), mistakes);
    not_zero("capacity", keys.capacity.as_ref(), mistakes);
    closure_parameters(keys, mistakes);
    input_is_not_borrowed(keys, mistakes);
    if !keys.has_gaps {
        overflow_has_capacity(keys, mistakes);
        blocking_has_convert(keys, mistakes);
    }
}

fn not_zero(key: &str, value: Option<&Expr>, mistakes: &mut Mistakes) {
    if let Some(Expr::Lit(ExprLit { lit: Lit::Int(number), .. })) = value.map(ungrouped) {
        if number.base10_digits() == "0" {
            mistakes
                .at(number, format!("`{key}` must be at least 1: with 0, no item could ever pass"));
        }
    }
}

fn closure_parameters(keys: &Keys, mistakes: &mut Mistakes) {
    if let Some(Expr::Closure(closure)) = keys.convert.as_ref().map(ungrouped) {
        if !matches!(closure.inputs.len(), 1 | 2) {
            mistakes.at(
                closure,
                "a convert takes the item, and perhaps the meta: `|item|` or `|item, meta|`",
            );
        }
    }
}

fn input_is_not_borrowed(keys: &Keys, mistakes: &mut Mistakes) {
    if let Some(borrowed @ Type::Reference(TypeReference { lifetime: None, .. })) =
        keys.stated_input()
    {
        mistakes.at(
            borrowed,
            "an item waits in a cache, so it cannot be borrowed; take an owned type, or `&'static`",
        );
    }
}

fn overflow_has_capacity(keys: &Keys, mistakes: &mut Mistakes) {
    if let (Some(overflow), None) = (keys.given("overflow"), &keys.capacity) {
        mistakes.at(
            overflow,
            "`overflow` says what a full node does, but this one has no bound; add `capacity = n`",
        );
    }
}

fn blocking_has_convert(keys: &Keys, mistakes: &mut Mistakes) {
    if let (Some(blocking), None, None) = (keys.given("blocking"), &keys.convert, &keys.input) {
        mistakes.at(
            blocking,
            "`blocking` says where the convert runs, but there is none; add `convert = f`",
        );
    }
}
