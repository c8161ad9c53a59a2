//! What the parsers share: recovery after a mistake, and the shapes that recur.

use std::fmt::Display;

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Result, Token, token};

use super::names::Names;
use crate::mistakes::Mistakes;
use crate::plumbing::syntax::{Name, Step, Word};

/// The parser of a chain's steps, for the parsers that it calls.
pub type Steps = fn(&mut Reader<'_>, ParseStream<'_>) -> Result<Vec<Step>>;

pub struct Reader<'a> {
    pub mistakes: &'a mut Mistakes,
    pub has_gaps: bool,
    pub words: Vec<Word>,
    /// `None` in the reading that finds them.
    pub names: Option<Names>,
}

impl<'a> Reader<'a> {
    pub fn new(mistakes: &'a mut Mistakes, names: Option<Names>) -> Self {
        Self { mistakes, has_gaps: false, words: Vec::new(), names }
    }

    /// An error ends the reading of these tokens only.
    pub fn read<T>(
        &mut self,
        tokens: TokenStream,
        rule: impl FnOnce(&mut Self, ParseStream<'_>) -> Result<T>,
    ) -> Option<T> {
        let result = (|input: ParseStream<'_>| rule(self, input)).parse2(tokens);
        self.has_gaps |= result.is_err();
        self.mistakes.keep(result)
    }

    /// Notes the name that comes next, in case the rest cannot be read.
    pub fn note_node(&mut self, input: ParseStream<'_>) {
        let ahead = input.fork();
        let name = ahead.parse().ok().map(|name| {
            let is_declared = ahead.peek(Token![:]) || has_value(&ahead);
            Name { name, is_declared, is_alone: false }
        });
        self.words.push(Word::Node(name));
    }

    pub fn gap(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.has_gaps = true;
        self.mistakes.at(tokens, message);
    }
}

/// `word(…)`, if that is what comes next.
pub fn call(input: ParseStream<'_>) -> Result<Option<(Ident, Group)>> {
    if !(input.peek(Ident::peek_any) && input.peek2(token::Paren)) {
        return Ok(None);
    }
    Ok(Some((input.call(Ident::parse_any)?, input.parse()?)))
}

pub fn separated<T>(
    input: ParseStream<'_>,
    mut element: impl FnMut(ParseStream<'_>) -> Result<T>,
    if_no_comma: &str,
) -> Result<Vec<T>> {
    let mut elements = Vec::new();
    while !input.is_empty() {
        elements.push(element(input)?);
        if input.parse::<Option<Token![,]>>()?.is_none() {
            expect_end(input, if_no_comma)?;
        }
    }
    Ok(elements)
}

/// Allows a last comma, but nothing after it.
pub fn expect_no_second(input: ParseStream<'_>, message: &str) -> Result<()> {
    if input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
        return Err(Error::new_spanned(input.parse::<TokenStream>()?, message));
    }
    Ok(())
}

pub fn expect_end(input: ParseStream<'_>, message: &str) -> Result<()> {
    input
        .parse::<Option<TokenTree>>()?
        .map_or(Ok(()), |token| Err(Error::new(token.span(), message)))
}

pub fn has_value(input: ParseStream<'_>) -> bool {
    input.peek(Token![=]) && !input.peek(Token![=>])
}
