//! A function for each rule that needs no type information.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::{Data, DeriveInput, Error, Expr, Type, TypeReference};

use super::syntax::{Budget, Keys, Pacing, Step};
use crate::mistakes::Mistakes;
use crate::tokens::ungrouped;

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
    keys.counts.iter().for_each(|(key, count)| mistakes.if_zero(&key.to_string(), count));
    for step in &keys.steps {
        if let Step::Pacing(pacing) = step {
            pacing_values(pacing, mistakes);
        }
    }
    keys.budget.iter().for_each(|budget| budget_values(budget, mistakes));
    input_is_not_borrowed(keys, mistakes);
    batches_have_no_key(keys, mistakes);
    if !keys.has_gaps {
        closure_parameters(keys, mistakes);
        overflow_has_a_bound(keys, mistakes);
        has_a_convert_if_needed(keys, mistakes);
        batch_has_input(keys, mistakes);
    }
}

fn pacing_values(Pacing { key, count, duration }: &Pacing, mistakes: &mut Mistakes) {
    count.iter().for_each(|count| mistakes.if_zero(&key.to_string(), count));
    if let Expr::Lit(number) = ungrouped(duration) {
        mistakes.at(
            number,
            format!("`{key}` needs a `Duration` here, such as `Duration::from_millis(200)`"),
        );
    }
}

fn budget_values(Budget { limit, weigh, .. }: &Budget, mistakes: &mut Mistakes) {
    let form = "`budget = (limit, |item| weight)`";
    match (ungrouped(limit), ungrouped(weigh)) {
        (Expr::Closure(_), _) => mistakes.at(limit, format!("the limit comes first: {form}")),
        (_, Expr::Lit(_)) => mistakes.at(weigh, format!("this must weigh an item: {form}")),
        _ => mistakes.if_zero("budget", limit),
    }
}

fn closure_parameters(keys: &Keys, mistakes: &mut Mistakes) {
    let Some(Expr::Closure(closure)) = keys.convert.as_ref().map(ungrouped) else { return };
    let message = match (closure.inputs.len(), &keys.state) {
        (2, _) | (1, None) => return,
        (_, None) => "a convert takes the item, and perhaps the meta: `|item|` or `|item, meta|`",
        (_, Some(_)) => "with `state`, a convert takes the item and the state: `|item, state|`",
    };
    mistakes.at(closure, message);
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

fn overflow_has_a_bound(keys: &Keys, mistakes: &mut Mistakes) {
    let bound = keys.given("capacity").or(keys.given("budget"));
    if let (Some(overflow), None) = (keys.given("overflow"), bound) {
        mistakes.at(
            overflow,
            "`overflow` says what a full node does, but this one has no bound; add `capacity = n` or `budget = (limit, weigh)`",
        );
    }
}

fn has_a_convert_if_needed(keys: &Keys, mistakes: &mut Mistakes) {
    let by_try_from = keys.input.is_some() || keys.last_operator().is_some();
    let needs = [
        ("state", "`state` is handed to the convert", false),
        ("blocking", "`blocking` says where the convert runs", by_try_from),
        ("batch", "`batch` hands a `Vec` to the convert", by_try_from),
        ("ordered_by", "`ordered_by` orders the calls of the convert", by_try_from),
    ];
    let mut unmet = needs.iter().filter(|(.., is_met)| keys.convert.is_none() && !is_met);
    if let Some((key, why)) = unmet.find_map(|(key, why, _)| Some((keys.given(key)?, why))) {
        mistakes.at(key, format!("{why}, but there is none; add `convert = f`"));
    }
}

fn batch_has_input(keys: &Keys, mistakes: &mut Mistakes) {
    if let (Some(parameter), None) = (keys.stated_parameter(), keys.stated_input()) {
        mistakes.at(
            parameter,
            "with `batch`, the convert takes a `Vec` of the input; write `Vec<Type>`, or add `input = Type`",
        );
    }
}

fn batches_have_no_key(keys: &Keys, mistakes: &mut Mistakes) {
    if let (Some(ordered_by), Some(_)) = (keys.given("ordered_by"), keys.given("batch")) {
        mistakes.at(
            ordered_by,
            "`ordered_by` needs one item per call, but `batch` gives each call many; batch in a node of its own",
        );
    }
}
