//! Reads the keys. After a mistake it reads on from the next one.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, Expr, Path, Result, Token, token};

use super::meta;
use super::syntax::{Keys, ungrouped};
use crate::mistakes::{Mistakes, suggestion};
use crate::tokens::{check_depth, comma};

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
