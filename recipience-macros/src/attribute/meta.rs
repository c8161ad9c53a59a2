//! `meta(key = literal, …)`, and the type that each value has in `META`.

use proc_macro2::{Group, Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, ExprUnary, Lit, LitInt, Result, Token, UnOp};

use super::syntax::Pair;
use crate::editor;
use crate::mistakes::Mistakes;
use crate::tokens::{comma, ungrouped, unknown_type};

const NUMBER_TYPES: [&str; 14] = [
    "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize", "f32",
    "f64",
];

pub fn pairs(list: &Group, pairs: &mut Vec<Pair>, mistakes: &mut Mistakes) {
    let read_all = |input: ParseStream<'_>| {
        while !input.is_empty() {
            let name = input.call(Ident::parse_any)?;
            if input.parse::<Option<Token![=]>>()?.is_none() || input.is_empty() {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` needs a value: `{name} = 1`"),
                ));
            }
            let value: Expr = input.parse()?;
            let key = name.unraw().to_string();
            if pairs.iter().any(|pair| pair.key == key) {
                mistakes.at(&name, format!("the meta key `{key}` is given twice; keep one"));
            }
            let (field, ty) = (mistakes.keep(field(&name)), mistakes.keep(type_of(&value)));
            pairs.push(Pair {
                key,
                field: field.unwrap_or(name),
                value,
                ty: ty.unwrap_or_else(unknown_type),
            });
            comma(input)?;
        }
        Ok(())
    };
    let read = read_all.parse2(list.stream());
    mistakes.keep(read);
}

/// Raw, so that a keyword such as `type` can be a key. An editor follows only a name that is spelt alike.
fn field(name: &Ident) -> Result<Ident> {
    match name.unraw().to_string().as_str() {
        "_" | "self" | "Self" | "super" | "crate" | "$crate" => Err(Error::new(
            name.span(),
            format!("`{name}` cannot be a field of `META`; rename the key"),
        )),
        key if editor::is_asking() && key != "gen" && syn::parse_str::<Ident>(key).is_ok() => {
            Ok(name.clone())
        }
        key => Ok(Ident::new_raw(key, name.span())),
    }
}

fn type_of(value: &Expr) -> Result<TokenStream> {
    let (is_negative, unsigned) = match ungrouped(value) {
        Expr::Unary(ExprUnary { op: UnOp::Neg(_), expr, .. }) => (true, ungrouped(expr)),
        other => (false, other),
    };
    let literal = if let Expr::Lit(literal) = unsigned { Some(&literal.lit) } else { None };
    let name = match literal {
        Some(Lit::Str(_)) if !is_negative => return Ok(quote!(&'static __recipience::str)),
        Some(Lit::Bool(_)) if !is_negative => "bool",
        Some(number @ (Lit::Int(_) | Lit::Float(_))) if NUMBER_TYPES.contains(&number.suffix()) => {
            number.suffix()
        }
        Some(Lit::Int(number)) if number.suffix().is_empty() => narrowest_type(number, is_negative),
        Some(Lit::Float(number)) if number.suffix().is_empty() => "f64",
        _ => {
            let message = "a meta value is a literal: a string, a number or a bool; to compute one, \
                           call `.meta(key, value)` on the node";
            return Err(Error::new_spanned(value, message));
        }
    };
    let name = format_ident!("{name}");
    Ok(quote!(__recipience::#name))
}

/// `i64`, unless the number does not fit.
fn narrowest_type(number: &LitInt, is_negative: bool) -> &'static str {
    let digits = format!("{}{}", if is_negative { "-" } else { "" }, number.base10_digits());
    match () {
        () if digits.parse::<i64>().is_ok() => "i64",
        () if digits.parse::<u64>().is_ok() => "u64",
        () if digits.parse::<i128>().is_ok() => "i128",
        () => "u128",
    }
}
