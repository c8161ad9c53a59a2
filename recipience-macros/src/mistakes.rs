//! Collects errors, so that independent mistakes are reported together.

use std::fmt::Display;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, ExprLit, Lit};

use crate::tokens::ungrouped;

#[derive(Default)]
pub struct Mistakes(Vec<syn::Error>);

impl Mistakes {
    pub fn at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.0.push(syn::Error::new_spanned(tokens, message));
    }

    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.0.extend(error)).ok()
    }

    pub fn if_zero(&mut self, key: &str, count: &Expr) {
        if let Expr::Lit(ExprLit { lit: Lit::Int(number), .. }) = ungrouped(count) {
            if number.base10_digits() == "0" {
                self.at(
                    number,
                    format!("`{key}` must be at least 1: with 0, no item could ever pass"),
                );
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// All errors but the last, as items, and then the last, to stand for a value. rustc reports
    /// nothing about what is done with such a value, or with an array type of that length.
    pub fn into_parts(self) -> Option<(TokenStream, TokenStream)> {
        let mut errors: Vec<_> = self.0.iter().map(syn::Error::to_compile_error).collect();
        let last = errors.pop()?;
        Some((quote!(#(#errors)*), last))
    }

    pub fn into_items(self) -> TokenStream {
        self.0.iter().map(syn::Error::to_compile_error).collect()
    }
}

pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let distance = |candidate: &&str| strsim::osa_distance(&word.to_lowercase(), candidate);
    known
        .iter()
        .copied()
        .min_by_key(distance)
        .filter(|best| distance(best) <= best.len().div_ceil(3))
}

/// "did you mean …?" if `word` is close to a known one, else the list of them.
pub fn suggestion(word: &str, known: &[&str]) -> String {
    match nearest(word, known) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("expected one of `{}`", known.join("`, `")),
    }
}
