//! The attribute's keys. Each keeps its tokens, so that a later error can underline them.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, GenericArgument, Pat, PatType, Path, PathArguments, Type};

use crate::tokens::ungrouped;

#[derive(Default)]
pub struct Keys {
    pub meta: Vec<Pair>,
    pub convert: Option<Expr>,
    pub input: Option<Type>,
    pub state: Option<Type>,
    /// `concurrency`, `capacity` and `read_ahead`, each under its key.
    pub counts: Vec<(Ident, Expr)>,
    pub ordered_by: Option<Expr>,
    pub budget: Option<Budget>,
    /// In the order written, which is the order that they act in.
    pub steps: Vec<Step>,
    /// The name of a variant of `Overflow`.
    pub overflow: Option<Ident>,
    pub runtime: Option<Path>,
    /// Some part could not be read, so a key that looks absent may not be.
    pub has_gaps: bool,
    pub given: HashMap<String, Ident>,
    /// In the order written, known or not.
    pub words: Vec<Word>,
}

/// A place for a word of the attribute's own. `None` if it is still empty.
pub enum Word {
    Key(Option<Ident>),
    Policy(Option<Ident>),
}

impl Keys {
    pub fn runtime(&self) -> TokenStream {
        self.runtime.as_ref().map_or(quote!(::recipience), ToTokens::to_token_stream)
    }

    /// The token of a key, if the user wrote it.
    pub fn given(&self, key: &str) -> Option<&Ident> {
        self.given.get(key)
    }

    /// With one, only rustc knows what the convert takes.
    pub fn last_operator(&self) -> Option<&Expr> {
        self.steps.iter().rev().find_map(|step| match step {
            Step::Apply(operator) => Some(operator),
            Step::Pacing(_) => None,
        })
    }

    /// `input`, else what follows from the type that a closure gives its first parameter.
    pub fn stated_input(&self) -> Option<&Type> {
        self.input.as_ref().or_else(|| {
            let parameter = self.stated_parameter()?;
            if self.given("batch").is_some() { element_of(parameter) } else { Some(parameter) }
        })
    }

    pub fn stated_parameter(&self) -> Option<&Type> {
        match ungrouped(self.convert.as_ref()?) {
            Expr::Closure(closure) => stated_type(closure.inputs.first()?),
            _ => None,
        }
    }
}

/// What acts before the convert.
pub enum Step {
    Pacing(Pacing),
    Apply(Expr),
}

/// `batch`, `debounce` or `rate_limit`.
pub struct Pacing {
    pub key: Ident,
    pub count: Option<Expr>,
    pub duration: Expr,
}

pub struct Budget {
    pub key: Ident,
    pub limit: Expr,
    pub weigh: Expr,
}

/// The `T` of `Vec<T>`.
fn element_of(ty: &Type) -> Option<&Type> {
    let last = match ty {
        Type::Group(group) => return element_of(&group.elem),
        Type::Path(ty) => ty.path.segments.last().filter(|last| last.ident == "Vec")?,
        _ => return None,
    };
    let PathArguments::AngleBracketed(list) = &last.arguments else { return None };
    match list.args.first()? {
        GenericArgument::Type(element) if !matches!(element, Type::Infer(_)) => Some(element),
        _ => None,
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
