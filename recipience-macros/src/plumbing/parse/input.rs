//! The outer shape of the input: the angle brackets and the semicolons.

use proc_macro2::{Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};

use super::names::Names;
use super::reader::Reader;
use super::{header, statement};
use crate::mistakes::Mistakes;
use crate::plumbing::syntax::{Item, Plumbing, Statement, Word};
use crate::tokens::{check_depth, names_in};

pub fn plumbing(input: TokenStream, mistakes: &mut Mistakes) -> Plumbing {
    let mut plumbing = Plumbing::default();
    let body = |input: ParseStream<'_>| header::body(input, &mut plumbing.item);
    let body = check_depth(input.clone()).and_then(|()| body.parse2(input));
    let Some(body) = mistakes.keep(body) else {
        plumbing.has_gaps = true;
        return plumbing;
    };
    let mut tokens: Vec<_> = body.into_iter().collect();
    strip_angle_brackets(&mut tokens, mistakes);
    let mut reader = Reader::new(mistakes, names(&tokens, plumbing.item.as_ref()));
    plumbing.statements = statements(&mut reader, &tokens);
    (plumbing.has_gaps, plumbing.words) = (reader.has_gaps, reader.words);
    let has_chain = plumbing.statements.iter().any(|found| matches!(found, Statement::Chain(_)));
    if !has_chain && mistakes.is_empty() {
        let span = plumbing.item.as_ref().map_or_else(Span::call_site, |item| item.name.span());
        let message = "there is nothing to wire; write a chain, such as `a => pipe(b)`";
        mistakes.keep::<()>(Err(syn::Error::new(span, message)));
    }
    plumbing
}

fn statements(reader: &mut Reader<'_>, tokens: &[TokenTree]) -> Vec<Statement> {
    let mut statements = Vec::new();
    for tokens in tokens.split(|token| is_punct(token, ';')) {
        if tokens.is_empty() {
            reader.words.push(Word::Start(None));
            continue;
        }
        reader.read(tokens.iter().cloned().collect(), |reader, input| {
            statement::parse(reader, input, &mut statements)
        });
    }
    statements
}

/// They take a reading of their own, which only a wiring that says `feed_back` needs.
fn names(tokens: &[TokenTree], item: Option<&Item>) -> Option<Names> {
    names_in(quote!(#(#tokens)*)).iter().any(|word| word == "feed_back").then(|| {
        let mut ignored = Mistakes::default();
        let mut reader = Reader::new(&mut ignored, None);
        statements(&mut reader, tokens);
        Names::new(&reader.words, item)
    })
}

fn strip_angle_brackets(tokens: &mut Vec<TokenTree>, mistakes: &mut Mistakes) {
    let opening =
        tokens.first().is_some_and(|token| is_punct(token, '<')).then(|| tokens.remove(0));
    let closing = if ends_in_unopened_bracket(tokens) { tokens.pop() } else { None };
    match (opening, closing) {
        (Some(opening), None) => {
            mistakes
                .at(opening, "this `<` is never closed; end the wiring with `>`, or use neither");
        }
        (None, Some(closing)) => {
            mistakes
                .at(closing, "this `>` closes nothing; begin the wiring with `<`, or use neither");
        }
        _ => {}
    }
}

/// A last `>` may also end an arrow, or the arguments of a type.
fn ends_in_unopened_bracket(tokens: &[TokenTree]) -> bool {
    let last_statement = tokens.rsplit(|token| is_punct(token, ';')).next().unwrap_or_default();
    let ends_in_a_value =
        last_statement.get(1).is_some_and(|token| is_punct(token, '=') && !begins_arrow(token));
    let (mut open, mut unopened, mut in_arrow) = (0usize, false, false);
    for token in last_statement {
        let closes = is_punct(token, '>') && !in_arrow;
        unopened = closes && (open == 0 || ends_in_a_value);
        open = (open + usize::from(is_punct(token, '<'))).saturating_sub(usize::from(closes));
        in_arrow = begins_arrow(token);
    }
    unopened
}

fn begins_arrow(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(p) if matches!(p.as_char(), '=' | '-') && p.spacing() == Spacing::Joint)
}

fn is_punct(token: &TokenTree, punct: char) -> bool {
    matches!(token, TokenTree::Punct(found) if found.as_char() == punct)
}
