//! The attribute's keys. Each keeps its tokens, so that a later error can underline them.

use std::collections::HashMap;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, Expr, Pat, PatType, Path, Result, Token, Type, token};

use super::meta::{self, Pair};
use crate::mistakes::{Mistakes, suggestion};
use crate::tokens::check_depth;

const KEYS: [&str; 10] = [
    "meta",
    "convert",
    "input",
    "concurrency",
    "unordered",
    "blocking",
    "require_done",
    "capacity",
    "overflow",
    "crate",
];

const POLICIES: [(&str, &str); 4] = [
    ("wait", "Wait"),
    ("drop_oldest", "DropOldest"),
    ("drop_newest", "DropNewest"),
    ("fail", "Fail"),
];

#[derive(Default)]
pub struct Keys {
    pub meta: Vec<Pair>,
    pub convert: Option<Expr>,
    pub input: Option<Type>,
    pub concurrency: Option<Expr>,
    pub capacity: Option<Expr>,
    /// The name of a variant of `Overflow`.
    pub overflow: Option<Ident>,
    pub runtime: Option<Path>,
    /// Some part could not be read, so a key that looks absent may not be.
    pub has_gaps: bool,
    given: HashMap<String, Ident>,
}

impl Keys {
    /// The token of a key, if the user wrote it.
    pub fn given(&self, key: &str) -> Option<&Ident> {
        self.given.get(key)
    }

    /// `input`, else the type that a closure gives its first parameter.
    pub fn stated_input(&self) -> Option<&Type> {
        self.input.as_ref().or_else(|| match ungrouped(self.convert.as_ref()?) {
            Expr::Closure(closure) => stated_type(closure.inputs.first()?),
            _ => None,
        })
    }
}

pub fn stated_type(parameter: &Pat) -> Option<&Type> {
    match parameter {
        Pat::Type(PatType { ty, .. }) if !matches!(**ty, Type::Infer(_)) => Some(ty),
        _ => None,
    }
}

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
    let expected = || format!("expected a key: one of `{}`", KEYS.join("`, `"));
    let key = input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), expected()))?;
    let name = key.to_string();
    match name.as_str() {
        "meta" if input.peek(token::Paren) => {
            meta::pairs(&input.parse()?, &mut keys.meta, mistakes)
        }
        "meta" => {
            return Err(Error::new(key.span(), "`meta` takes a list: `meta(name = \"sensor\")`"));
        }
        "convert" => keys.convert = Some(value(input, &key, "f")?),
        "input" => keys.input = Some(value(input, &key, "Type")?),
        "concurrency" => keys.concurrency = Some(value(input, &key, "8")?),
        "capacity" => keys.capacity = Some(value(input, &key, "1024")?),
        "overflow" => keys.overflow = Some(policy(&value(input, &key, "drop_oldest")?)?),
        "crate" => keys.runtime = Some(module_path(value(input, &key, "path")?)?),
        "unordered" | "blocking" | "require_done" if input.is_empty() || input.peek(Token![,]) => {}
        "unordered" | "blocking" | "require_done" => {
            return Err(Error::new(key.span(), format!("`{name}` stands alone, with no value")));
        }
        other => {
            let advice = suggestion(other, &KEYS);
            return Err(Error::new(key.span(), format!("there is no key `{other}`; {advice}")));
        }
    }
    if keys.given.insert(name, key.clone()).is_some() {
        mistakes.at(&key, format!("`{key}` is given twice; keep one"));
    }
    Ok(())
}

fn value<T: Parse>(input: ParseStream<'_>, key: &Ident, example: &str) -> Result<T> {
    if input.parse::<Option<Token![=]>>()?.is_none() || input.is_empty() || input.peek(Token![,]) {
        return Err(Error::new(key.span(), format!("`{key}` needs a value: `{key} = {example}`")));
    }
    input.parse()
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

pub fn comma(input: ParseStream<'_>) -> Result<()> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(())
}

/// A comma may also stand within a closure's parameters or a type's arguments, so the key after it
/// must look like one.
fn skip_to_next_key(input: ParseStream<'_>) {
    while let Ok(skipped) = input.parse::<TokenTree>() {
        let is_comma = matches!(skipped, TokenTree::Punct(punct) if punct.as_char() == ',');
        let Some((word, _)) = input.cursor().ident().filter(|_| is_comma) else { continue };
        let is_flag = ["unordered", "blocking", "require_done"].iter().any(|flag| word == flag);
        if is_flag || input.peek2(Token![=]) || input.peek2(token::Paren) {
            return;
        }
    }
}

/// Looks through the invisible group that `macro_rules!` puts around an `$expr`.
pub fn ungrouped(mut expression: &Expr) -> &Expr {
    while let Expr::Group(syn::ExprGroup { expr, .. }) | Expr::Paren(syn::ExprParen { expr, .. }) =
        expression
    {
        expression = expr;
    }
    expression
}
