//! What only an editor gets: each word and each mention of a node as a use of what it stands for.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::locals::{local, single};
use crate::editor::{self, word_of};
use crate::plumbing::graph::Graph;
use crate::plumbing::node::Node;
use crate::plumbing::syntax::{Name, Word};

/// Empty for the compiler.
#[derive(Default)]
pub struct Hints<'a> {
    words: &'a [Word],
    /// An editor gets them beside the wiring, not in its place.
    pub errors: TokenStream,
}

impl<'a> Hints<'a> {
    pub fn new(words: &'a [Word], errors: TokenStream) -> Self {
        Self { words, errors }
    }

    /// These come first and in the order written, so that a mistake cannot move them.
    pub fn before_wiring(&self) -> TokenStream {
        let hints = self.words.iter().map(|word| match word {
            Word::Start(word) => start_of_statement(word.as_ref()),
            Word::Step(word) => word_of("step", word.as_ref(), "pipe"),
            Word::Node(None) => quote!(let _ = ();),
            Word::Node(Some(Name { name, is_alone: true, .. }))
                if self.mentions_of(name).nth(1).is_none() =>
            {
                start_of_statement(Some(name))
            }
            Word::Node(Some(Name { name, .. })) => {
                let is_variable = self.mentions_of(name).all(|mention| !mention.is_declared);
                if is_variable { quote!(let _ = #name;) } else { quote!() }
            }
        });
        hints.collect()
    }

    /// The nodes that a mistake has kept out of the graph. They still get a field.
    pub fn lost(&self, graph: &Graph<'_>) -> Vec<&'a Ident> {
        self.first_mentions().filter(|name| graph.find(name).is_none()).collect()
    }

    /// `value`, after using its fields once per mention, so that a rename reaches them all.
    pub fn returning(
        &self,
        value: TokenStream,
        graph: &Graph<'_>,
        has_field: impl Fn(&Node<'_>) -> bool,
    ) -> TokenStream {
        if !editor::is_asking() {
            return value;
        }
        let plumbed = single("plumbed");
        let uses = self.first_mentions().map(|first| {
            let mentions = self.mentions_of(first).map(|mention| &mention.name);
            match graph.find(first).filter(|&index| !has_field(&graph.nodes[index])) {
                None => quote!(#(let _ = #plumbed.#mentions;)*),
                Some(index) => {
                    let end = local("end", index, first.span());
                    quote!({ let #first = #end; #(let _ = #mentions;)* })
                }
            }
        });
        quote!(let #plumbed = #value; #(#uses)* #plumbed)
    }

    fn mentions(&self) -> impl Iterator<Item = &'a Name> {
        self.words.iter().filter_map(|word| match word {
            Word::Node(name) => name.as_ref(),
            Word::Start(_) | Word::Step(_) => None,
        })
    }

    fn mentions_of(&self, name: &Ident) -> impl Iterator<Item = &'a Name> {
        let name = name.unraw();
        self.mentions().filter(move |mention| mention.name.unraw() == name)
    }

    fn first_mentions(&self) -> impl Iterator<Item = &'a Ident> {
        let mut seen = std::collections::HashSet::new();
        self.mentions().map(|mention| &mention.name).filter(move |name| seen.insert(name.unraw()))
    }
}

/// An option, `merge`, a join or a variable may stand here.
fn start_of_statement(word: Option<&Ident>) -> TokenStream {
    let word = word.map_or(quote!(()), |word| quote!(#word));
    quote!({ use __recipience::words::statement::*; let _ = #word; })
}
