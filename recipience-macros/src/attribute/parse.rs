//! Reads the keys. After a mistake it reads on from the next one.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Path, Result, Token, Type, token};

use super::meta;
use super::syntax::{Budget, Keys, Pacing, Step, Word};
use crate::editor::{self, unfinished};
use crate::mistakes::{Mistakes, suggestion};
use crate::tokens::{check_depth, comma, next_word, ungrouped};

const KEYS: [&str; 19] = [
    "meta",
    "convert",
    "input",
    "state",
    "concurrency",
    "ordered_by",
    "unordered",
    "blocking",
    "parallel",
    "require_done",
    "capacity",
    "budget",
    "overflow",
    "read_ahead",
    "batch",
    "debounce",
    "rate_limit",
    "apply",
    "crate",
];

/// The keys that have no value.
const FLAGS: [&str; 4] = ["unordered", "blocking", "parallel", "require_done"];

const POLICIES: [(&str, &str); 4] = [
    ("wait", "Wait"),
    ("drop_oldest", "DropOldest"),
    ("drop_newest", "DropNewest"),
    ("fail", "Fail"),
];

pub fn keys(arguments: TokenStream, mistakes: &mut Mistakes) -> Keys {
    let mut keys = Keys::default();
    let read_all = |input: ParseStream<'_>| {
        while !input.is_empty() {
            let read = key(input, &mut keys, mistakes).and_then(|()| comma(input));
            if mistakes.keep(read).is_none() {
                keys.has_gaps = true;
                skip_to_next_key(input);
            }
        }
        keys.words.push(Word::Key(None));
        Ok(())
    };
    let read = check_depth(arguments.clone()).and_then(|()| read_all.parse2(arguments));
    // syn adds an error for tokens left unread after one that has been reported already.
    if !keys.has_gaps && mistakes.keep(read).is_none() {
        keys.has_gaps = true;
    }
    keys
}

fn key(input: ParseStream<'_>, keys: &mut Keys, mistakes: &mut Mistakes) -> Result<()> {
    keys.words.push(Word::Key(next_word(input)));
    let expected = || format!("expected a key: one of `{}`", KEYS.join("`, `"));
    let key = input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), expected()))?;
    let name = key.to_string();
    let is_repeated =
        KEYS.contains(&name.as_str()) && keys.given.insert(name.clone(), key.clone()).is_some();
    match name.as_str() {
        "meta" if input.peek(token::Paren) => {
            meta::pairs(&input.parse()?, &mut keys.meta, mistakes)
        }
        "meta" => {
            return Err(Error::new(key.span(), "`meta` takes a list: `meta(name = \"sensor\")`"));
        }
        "convert" => keys.convert = Some(expression(input, &key, "f")?),
        "input" => keys.input = Some(value(input, &key, "Type", unfinished::ty)?),
        "state" => keys.state = Some(state_type(input, &key)?),
        "concurrency" | "read_ahead" => {
            keys.counts.push((key.clone(), expression(input, &key, "8")?))
        }
        "capacity" => keys.counts.push((key.clone(), expression(input, &key, "1024")?)),
        "budget" => keys.budget = Some(budget(input, &key)?),
        "ordered_by" => keys.ordered_by = Some(expression(input, &key, "|item| item.id")?),
        "batch" | "rate_limit" => keys.steps.push(Step::Pacing(count_and_duration(input, &key)?)),
        "debounce" => {
            let duration = expression(input, &key, "Duration::from_millis(50)")?;
            keys.steps.push(Step::Pacing(Pacing { key: key.clone(), count: None, duration }));
        }
        "apply" => keys.steps.push(Step::Apply(expression(input, &key, "operator")?)),
        "overflow" => {
            let ahead = input.fork();
            keys.words.push(Word::Policy(
                ahead.parse::<Token![=]>().ok().and_then(|_| next_word(&ahead)),
            ));
            keys.overflow = Some(policy(&value(input, &key, "drop_oldest", Expr::parse)?)?);
        }
        "crate" => keys.runtime = Some(module_path(value(input, &key, "path", Path::parse)?)?),
        flag if FLAGS.contains(&flag) && (input.is_empty() || input.peek(Token![,])) => {}
        flag if FLAGS.contains(&flag) => {
            return Err(Error::new(key.span(), format!("`{name}` stands alone, with no value")));
        }
        other => {
            let advice = suggestion(other, &KEYS);
            return Err(Error::new(key.span(), format!("there is no key `{other}`; {advice}")));
        }
    }
    if is_repeated && name != "apply" {
        mistakes.at(&key, format!("`{key}` is given twice; keep one"));
    }
    Ok(())
}

fn value<T>(
    input: ParseStream<'_>,
    key: &Ident,
    example: &str,
    read: fn(ParseStream<'_>) -> Result<T>,
) -> Result<T> {
    let missing = || needs_a_value(key, example);
    input.parse::<Option<Token![=]>>()?.ok_or_else(missing)?;
    let is_missing = input.is_empty() || input.peek(Token![,]);
    read(input).map_err(|error| if is_missing { missing() } else { error })
}

fn expression(input: ParseStream<'_>, key: &Ident, example: &str) -> Result<Expr> {
    match value(input, key, example, unfinished::expression)? {
        Expr::Verbatim(none) if none.is_empty() => unfinished::missing(needs_a_value(key, example)),
        written => Ok(written),
    }
}

fn needs_a_value(key: &Ident, example: &str) -> Error {
    Error::new(key.span(), format!("`{key}` needs a value: `{key} = {example}`"))
}

fn state_type(input: ParseStream<'_>, key: &Ident) -> Result<Type> {
    let as_expression = value(&input.fork(), key, "Type", Expr::parse);
    if let Ok(made @ (Expr::Call(_) | Expr::MethodCall(_) | Expr::Lit(_) | Expr::Struct(_))) =
        as_expression
    {
        let message =
            "`state` takes a type; the value is the argument of `Type::recipience(state)`";
        return Err(Error::new_spanned(made, message));
    }
    value(input, key, "Type", unfinished::ty)
}

fn count_and_duration(input: ParseStream<'_>, key: &Ident) -> Result<Pacing> {
    let example = "(100, Duration::from_secs(1))";
    let (count, duration) = pair(input, key, "a count and a duration", example)?;
    Ok(Pacing { key: key.clone(), count: Some(count), duration })
}

fn budget(input: ParseStream<'_>, key: &Ident) -> Result<Budget> {
    let parts = "a limit and a function that weighs an item";
    let (limit, weigh) = pair(input, key, parts, "(8 << 20, |item| item.len())")?;
    Ok(Budget { key: key.clone(), limit, weigh })
}

fn pair(input: ParseStream<'_>, key: &Ident, parts: &str, example: &str) -> Result<(Expr, Expr)> {
    let mut written: &Expr = &value(input, key, example, tuple)?;
    while let Expr::Group(group) = written {
        written = &group.expr;
    }
    match written {
        Expr::Tuple(pair) if pair.elems.len() == 2 => {
            Ok((pair.elems[0].clone(), pair.elems[1].clone()))
        }
        other => {
            Err(Error::new_spanned(other, format!("`{key}` takes {parts}: `{key} = {example}`")))
        }
    }
}

/// For an editor, each element may be unfinished on its own.
fn tuple(input: ParseStream<'_>) -> Result<Expr> {
    if !(editor::is_asking() && input.peek(token::Paren)) {
        return input.parse();
    }
    let within;
    let paren_token = syn::parenthesized!(within in input);
    let elems = Punctuated::parse_terminated_with(&within, unfinished::expression)?;
    if elems.len() == 1 {
        // rust-analyzer puts parentheses around an `$expr`.
        return tuple.parse2(elems.into_token_stream());
    }
    Ok(Expr::Tuple(syn::ExprTuple { attrs: Vec::new(), paren_token, elems }))
}

fn policy(written: &Expr) -> Result<Ident> {
    let word = ungrouped(written).to_token_stream().to_string();
    match POLICIES.iter().find(|(name, _)| *name == word) {
        Some((_, variant)) => Ok(Ident::new(variant, Span::call_site())),
        None => {
            let advice = suggestion(&word, &POLICIES.map(|(name, _)| name));
            Err(Error::new_spanned(written, format!("there is no such overflow policy; {advice}")))
        }
    }
}

fn module_path(path: Path) -> Result<Path> {
    match syn::parse2::<syn::ItemUse>(quote!(use #path::item;)) {
        Ok(_) => Ok(path),
        Err(_) => Err(Error::new_spanned(path, "expected the path of the `recipience` crate")),
    }
}

/// A comma may also stand within a closure's parameters or a type's arguments, so the key after it
/// must look like one.
fn skip_to_next_key(input: ParseStream<'_>) {
    while let Ok(skipped) = input.parse::<TokenTree>() {
        let is_comma = matches!(skipped, TokenTree::Punct(punct) if punct.as_char() == ',');
        let Some((word, _)) = input.cursor().ident().filter(|_| is_comma) else { continue };
        let is_flag = FLAGS.iter().any(|flag| word == flag);
        if is_flag || input.peek2(Token![=]) || input.peek2(token::Paren) {
            return;
        }
    }
}
