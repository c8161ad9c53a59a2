//! What the user wrote, as the parsers hand it to the later phases.

use proc_macro2::{Ident, Span, TokenStream};
use syn::{Attribute, Expr, Generics, Pat, PatType, Type, Visibility};

#[derive(Default)]
pub struct Plumbing {
    pub item: Option<Item>,
    pub statements: Vec<Statement>,
    /// Some part could not be read, so a node that looks unwired may not be.
    pub has_gaps: bool,
    /// In the order written, and also from the parts that could not be read.
    pub words: Vec<Word>,
}

/// A place for a word or a name. `None` if it is still empty.
pub enum Word {
    /// An option, `merge` or a join.
    Start(Option<Ident>),
    Step(Option<Ident>),
    Node(Option<Name>),
}

pub struct Name {
    pub name: Ident,
    /// It has a type or a value, or is a hub.
    pub is_declared: bool,
    /// It is all of its statement, but for a value, and so may be meant as an option.
    pub is_alone: bool,
}

pub struct Item {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub generics: Generics,
    pub arguments: Vec<PatType>,
}

impl Item {
    pub fn type_of_argument(&self, name: &Ident) -> Option<&Type> {
        let is_named = |pattern: &Pat| matches!(pattern, Pat::Ident(own) if own.ident == *name);
        self.arguments.iter().find(|argument| is_named(&argument.pat)).map(|found| &*found.ty)
    }
}

pub enum Statement {
    Chain(Chain),
    Option(Box<Setting>),
}

pub struct Setting {
    pub option: &'static FlowOption,
    pub value: Expr,
}

pub struct FlowOption {
    pub word: &'static str,
    /// The type of its value, in the runtime's hidden module.
    pub ty: &'static str,
    /// The method of `Plumbing` that sets it. `start` has none.
    pub method: Option<&'static str>,
}

pub static OPTIONS: [FlowOption; 7] = [
    FlowOption { word: "fail_fast", ty: "bool", method: Some("fail_fast") },
    FlowOption { word: "cancel", ty: "CancellationToken", method: Some("cancel_on") },
    FlowOption { word: "drain", ty: "CancellationToken", method: Some("drain_on") },
    FlowOption { word: "capacity", ty: "usize", method: Some("capacity") },
    FlowOption { word: "read_ahead", ty: "usize", method: Some("read_ahead") },
    FlowOption { word: "parallel", ty: "bool", method: Some("parallel") },
    FlowOption { word: "start", ty: "bool", method: None },
];

/// Each is also the name of its function in the runtime's hidden module.
pub const JOINS: [&str; 3] = ["zip", "latest", "with_latest"];

pub struct Chain {
    /// More than one for a merge or a join.
    pub heads: Vec<Mention>,
    pub join: Option<Ident>,
    pub steps: Vec<Step>,
}

pub enum Step {
    Pipe(Mention),
    Fork(Vec<Branch>),
    Catch { word: Ident, branch: Branch },
    Ack(Box<Ack>),
    Via(Mention),
    Hub(Mention),
    Route(Route),
    FeedBack(FeedBack),
}

/// Where a fork, a catch or an arm leads.
pub enum Branch {
    Down { node: Mention, steps: Vec<Step> },
    Back(FeedBack),
}

impl Branch {
    /// Of the node that gets its items first.
    pub fn name(&self) -> &Ident {
        match self {
            Self::Down { node, .. } => &node.name,
            Self::Back(back) => &back.to,
        }
    }
}

pub struct FeedBack {
    pub word: Ident,
    pub to: Ident,
}

pub struct Ack {
    pub word: Ident,
    pub pattern: TokenStream,
    pub target: Target,
}

pub struct Route {
    pub word: Ident,
    pub arms: Vec<Arm>,
}

pub struct Arm {
    /// With its guard.
    pub pattern: TokenStream,
    pub label: String,
    /// Of `node(item)` or `()`.
    pub parentheses: Span,
    /// `None` for `()`.
    pub target: Option<Target>,
}

pub struct Target {
    pub branch: Branch,
    pub item: Expr,
}

/// One place where a node is named.
pub struct Mention {
    pub name: Ident,
    pub ty: Option<Box<Type>>,
    pub value: Option<Box<Expr>>,
}
