//! Whether `feed_back(…)` in an arm is the step. It may also hand an item to a node called `feed_back`.

use std::collections::HashSet;

use proc_macro2::{Group, Ident, Span, TokenStream};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Result, token};

use crate::plumbing::syntax::{Item, Word};
use crate::tokens::{comma, names_in};

/// The nodes of a wiring, apart from a `feed_back` that only arms name.
pub struct Names {
    nodes: HashSet<Ident>,
    feed_back: FeedBackIs,
}

enum FeedBackIs {
    Node,
    Step,
    /// The expression form cannot see which variables there are.
    StepOrVariable,
}

impl Names {
    pub fn new(words: &[Word], item: Option<&Item>) -> Self {
        let name = |word: &Word| match word {
            Word::Node(node) => node.as_ref().map(|node| node.name.unraw()),
            Word::Start(_) | Word::Step(_) => None,
        };
        let nodes: HashSet<_> = words.iter().filter_map(name).collect();
        let word = Ident::new("feed_back", Span::call_site());
        let feed_back = match item {
            _ if nodes.contains(&word) => FeedBackIs::Node,
            Some(item) if item.type_of_argument(&word).is_some() => FeedBackIs::Node,
            Some(_) => FeedBackIs::Step,
            None => FeedBackIs::StepOrVariable,
        };
        Self { nodes, feed_back }
    }

    /// In doubt, it is the step if its parentheses begin with a node of the wiring.
    pub fn is_step(&self, within: &Group, pattern: &TokenStream) -> bool {
        match self.feed_back {
            FeedBackIs::Node => false,
            FeedBackIs::Step => true,
            FeedBackIs::StepOrVariable => {
                first_argument.parse2(within.stream()).is_ok_and(|name| {
                    self.nodes.contains(&name.unraw()) && !names_in(pattern).contains(&name)
                })
            }
        }
    }
}

/// The name in a first argument of the form `name` or `name(…)`.
fn first_argument(input: ParseStream<'_>) -> Result<Ident> {
    let name = input.parse()?;
    if input.peek(token::Paren) {
        input.parse::<Group>()?;
    }
    comma(input)?;
    input.parse::<TokenStream>().map(|_| name)
}
