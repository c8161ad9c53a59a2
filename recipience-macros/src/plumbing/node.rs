//! A node of the graph: what all its mentions say of it, and its edges.

use proc_macro2::Ident;
use syn::{Error, Expr, Result, Type};

use super::syntax::{FeedBack, Mention, Route};
use crate::tokens::type_text;

pub struct Node<'a> {
    /// Its first mention.
    pub name: &'a Ident,
    pub later_mentions: Vec<&'a Ident>,
    pub kind: Kind<'a>,
    pub ty: Option<&'a Type>,
    pub value: Option<&'a Expr>,
    /// The type of the item form's argument that holds it.
    pub argument: Option<&'a Type>,
    pub inputs: Vec<Edge<'a>>,
    pub outputs: Vec<Edge<'a>>,
    /// It is on some edge, if only a wrong one.
    pub is_wired: bool,
    pub has_refused_edge: bool,
    /// Where it is one of the nodes of a merge or a join.
    pub combined_at: Vec<&'a Ident>,
    /// The first mention of it in a `feed_back`.
    pub fed_back_at: Option<&'a Ident>,
}

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    /// A `Recipience`.
    Plain,
    Via,
    Hub,
    /// It has no name of its own, and so no field.
    Route(&'a Route),
    /// Its name is its word, and it has no field.
    Join,
    /// Where all the edges back to one node end, so that the graph has no cycle. It has no field.
    FeedBack(&'a FeedBack),
}

#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub from: End<'a>,
    pub port: Port,
    pub to: End<'a>,
}

/// Which of a node's outputs an edge leaves by.
#[derive(Clone, Copy, PartialEq)]
pub enum Port {
    Items,
    Errors,
    Arm,
    /// With its index among the graph's `acks`.
    Tokens(usize),
}

#[derive(Clone, Copy)]
pub struct End<'a> {
    pub node: usize,
    /// The mention that made this edge.
    pub token: &'a Ident,
}

/// Where a node stands, which decides its field. A `catch` or an `ack` does not count as feeding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Head,
    Middle,
    Leaf,
    Alone,
}

impl<'a> Node<'a> {
    pub fn new(name: &'a Ident, kind: Kind<'a>) -> Self {
        Self {
            name,
            later_mentions: Vec::new(),
            kind,
            ty: None,
            value: None,
            argument: None,
            inputs: Vec::new(),
            outputs: Vec::new(),
            is_wired: false,
            has_refused_edge: false,
            combined_at: Vec::new(),
            fed_back_at: None,
        }
    }

    pub fn declare(&mut self, mention: &'a Mention, kind: Kind<'a>) -> Result<()> {
        let name = &mention.name;
        let refusal = |what: &str| {
            let message = format!(
                "`{name}` is already {what}; a name used again means the same node, so give this \
                 one another name"
            );
            Err(Error::new(name.span(), message))
        };
        match (self.kind, kind) {
            (Kind::Hub, Kind::Hub) => {}
            (Kind::Hub, _) => return refusal("a hub, which ends its chain"),
            (_, Kind::Hub) => return refusal("a node, and `hub` makes a field of its own"),
            _ => {}
        }
        if let Some(value) = &mention.value {
            if self.value.replace(value).is_some() {
                return refusal("made elsewhere");
            }
            self.kind = kind;
        }
        let Some(ty) = mention.ty.as_deref() else { return Ok(()) };
        let first = type_text(self.ty.get_or_insert(ty));
        if first == type_text(ty) {
            return Ok(());
        }
        let message = format!(
            "`{name}` is already a `{first}`; a name used again means the same node, so give this \
             one another name or leave out the type"
        );
        Err(Error::new_spanned(ty, message))
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.kind, Kind::Plain) && self.ty.is_none() && self.value.is_none()
    }

    pub fn is_annotated(&self) -> bool {
        matches!(self.kind, Kind::Plain) && self.ty.is_some() && self.value.is_none()
    }

    pub fn known_type(&self) -> Option<&'a Type> {
        self.ty.or(self.argument)
    }

    pub fn edges(&self, port: Port) -> impl Iterator<Item = &Edge<'a>> {
        self.outputs.iter().filter(move |edge| edge.port == port)
    }

    /// The edges of its `ack`s, each with that one's index.
    pub fn token_edges(&self) -> impl Iterator<Item = (usize, &Edge<'a>)> {
        self.outputs.iter().filter_map(|edge| match edge.port {
            Port::Tokens(ack) => Some((ack, edge)),
            Port::Items | Port::Errors | Port::Arm => None,
        })
    }

    pub fn is_caught(&self) -> bool {
        self.edges(Port::Errors).next().is_some()
    }

    pub fn place(&self) -> Place {
        match (self.inputs.is_empty(), self.edges(Port::Items).next().is_some()) {
            (true, true) => Place::Head,
            (false, true) => Place::Middle,
            (false, false) => Place::Leaf,
            (true, false) => Place::Alone,
        }
    }
}
