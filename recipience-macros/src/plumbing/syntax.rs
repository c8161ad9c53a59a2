//! What the user wrote, as the parsers hand it to the later phases.

use proc_macro2::Ident;
use syn::{Attribute, Expr, Type, Visibility};

#[derive(Default)]
pub struct Plumbing {
    pub item: Option<Item>,
    pub chains: Vec<Chain>,
    pub options: Options,
    /// Some part could not be read, so a node that looks unwired may not be.
    pub has_gaps: bool,
}

pub struct Item {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
}

#[derive(Default)]
pub struct Options {
    pub start: Option<Expr>,
    pub fail_fast: Option<Expr>,
    pub cancel: Option<Expr>,
    pub capacity: Option<Expr>,
    pub read_ahead: Option<Expr>,
}

pub struct Chain {
    /// More than one for a merge.
    pub heads: Vec<Mention>,
    pub steps: Vec<Step>,
}

pub enum Step {
    Pipe(Box<Mention>),
    Fork(Vec<Chain>),
}

/// One place where a node is named.
pub struct Mention {
    pub name: Ident,
    pub ty: Option<Type>,
}
