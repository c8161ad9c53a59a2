//! What follows the arrow in an arm of a `route` or an `ack`.

use proc_macro2::{Group, Ident, TokenStream};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Result, Token, token};

use super::feed_back;
use super::reader::{Reader, Steps, expect_end, expect_no_second};
use crate::editor::{self, unfinished};
use crate::plumbing::syntax::{Branch, Mention, Target, Word};
use crate::tokens::{names_in, next_span};

/// What the target comes after.
pub struct Lead<'a> {
    pub pattern: &'a TokenStream,
    pub arrow: Token![=>],
    /// The message that shows how the whole arm is written.
    pub form: &'static str,
}

/// `None` for `()`.
pub fn target(
    reader: &mut Reader<'_>,
    input: ParseStream<'_>,
    lead: &Lead<'_>,
    steps: Steps,
) -> Result<Option<Target>> {
    if !(input.peek(syn::Ident) && input.peek2(token::Paren)) {
        reader.note_node(input);
        return skip(input, lead).map(|()| None);
    }
    let start = input.fork();
    let (name, group): (Ident, Group) = (input.parse()?, input.parse()?);
    match reader.names.as_ref().map(|names| names.is_step(&group, lead.pattern)) {
        Some(true) if name == "feed_back" => {
            reader.words.push(Word::Step(Some(name.clone())));
            let (back, group) = feed_back::of_arm(reader, name, &group)?;
            let item = item(&back.to, &group, lead)?;
            feed_back::expect_no_step(input)?;
            return Ok(Some(Target { branch: Branch::Back(back), item }));
        }
        // The reading that finds the names cannot tell yet whether this is one.
        None if name == "feed_back" => {}
        _ => reader.note_node(&start),
    }
    let is_bound = |word: &Ident| names_in(lead.pattern).contains(word);
    let is_step = (name == "pipe" || name == "fork") && !group.stream().is_empty();
    if is_step && !names_in(&group).iter().any(is_bound) {
        return Err(Error::new(name.span(), format!("no `{name}` is needed here: {}", lead.form)));
    }
    let (item, steps) = (item(&name, &group, lead)?, steps(reader, input)?);
    let node = Mention { name, ty: None, value: None };
    Ok(Some(Target { branch: Branch::Down { node, steps }, item }))
}

fn skip(input: ParseStream<'_>, lead: &Lead<'_>) -> Result<()> {
    if input.is_empty() || input.peek(Token![,]) {
        return Err(Error::new_spanned(lead.arrow, lead.form));
    }
    if !input.peek(token::Paren) {
        return Err(not_a_target(input, lead));
    }
    let unit: Group = input.parse()?;
    if unit.stream().is_empty() { Ok(()) } else { Err(Error::new(unit.span(), lead.form)) }
}

fn item(name: &Ident, group: &Group, lead: &Lead<'_>) -> Result<Expr> {
    if group.stream().is_empty() && !editor::is_asking() {
        return Err(Error::new(name.span(), needs_an_item(name)));
    }
    let only_item = |input: ParseStream<'_>| {
        let item = unfinished::expression(input)?;
        expect_no_second(input, "an arm hands its node one item; put several in a tuple")?;
        expect_end(input, lead.form).map(|()| item)
    };
    match only_item.parse2(group.stream())? {
        Expr::Assign(_) => Err(Error::new(name.span(), declared_elsewhere(name))),
        item => Ok(item),
    }
}

fn not_a_target(input: ParseStream<'_>, lead: &Lead<'_>) -> Error {
    let start = next_span(input);
    let message = match input.parse::<Ident>() {
        Ok(name) if input.is_empty() || input.peek(Token![,]) || input.peek(Token![=>]) => {
            needs_an_item(&name)
        }
        Ok(name) if input.peek(Token![=]) || input.peek(Token![:]) && !input.peek(Token![::]) => {
            declared_elsewhere(&name)
        }
        _ => lead.form.to_owned(),
    };
    Error::new(start, message)
}

fn needs_an_item(name: &Ident) -> String {
    format!("say what `{name}` is handed: `{name}(item)`")
}

fn declared_elsewhere(name: &Ident) -> String {
    format!(
        "an arm only names its node: `{name}(item)`; declare it in a statement of its own: \
         `{name} = …;` or `{name}: Type;`"
    )
}
