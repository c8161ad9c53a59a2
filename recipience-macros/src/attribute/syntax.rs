//! The attribute's keys. Each keeps its tokens, so that a later error can underline them.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use syn::{Expr, Pat, PatType, Path, Type};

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
    pub given: HashMap<String, Ident>,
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

pub struct Pair {
    pub key: String,
    pub field: Ident,
    pub value: Expr,
    pub ty: TokenStream,
}

pub fn stated_type(parameter: &Pat) -> Option<&Type> {
    match parameter {
        Pat::Type(PatType { ty, .. }) if !matches!(**ty, Type::Infer(_)) => Some(ty),
        _ => None,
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
