//! `feed_back`, as a step and as the whole of a branch or an arm.

use proc_macro2::{Group, Ident};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Result, Token, token};

use super::reader::{Reader, expect_end, expect_no_second};
use crate::plumbing::syntax::FeedBack;
use crate::tokens::next_span;

pub const IS_LAST: &str =
    "`feed_back` ends its chain; to go on as well, put it in a fork: `fork(feed_back(a)) => …`";

/// What is within `feed_back(node)`.
pub fn within(reader: &mut Reader<'_>, word: &Ident, input: ParseStream<'_>) -> Result<FeedBack> {
    let only_a_name = "`feed_back` takes only the name of a node above: `feed_back(a)`";
    reader.note_node(input);
    let at = if input.is_empty() { word.span() } else { next_span(input) };
    let to: Ident = input.parse().map_err(|_| Error::new(at, only_a_name))?;
    if input.peek(token::Paren) {
        let message = format!(
            "only an arm says what its node is handed; here, `feed_back({to})` sends each item back"
        );
        return Err(Error::new(next_span(input), message));
    }
    expect_no_second(
        input,
        "`feed_back` takes one node; for several, write `fork(feed_back(a), feed_back(b))`",
    )?;
    expect_end(input, only_a_name)?;
    Ok(FeedBack { word: word.clone(), to })
}

/// What is within an arm's `feed_back(node(item))`, and the parentheses of the item.
pub fn of_arm(reader: &mut Reader<'_>, word: Ident, group: &Group) -> Result<(FeedBack, Group)> {
    let within = |input: ParseStream<'_>| {
        reader.note_node(input);
        let to = input.parse::<Option<Ident>>()?;
        let form = format!(
            "an arm says which node gets what: `feed_back({}(item))`",
            to.as_ref().map_or("node".to_owned(), Ident::to_string)
        );
        let Some(to) = to.filter(|_| input.peek(token::Paren)) else {
            return Err(Error::new(word.span(), form));
        };
        let item = input.parse()?;
        expect_no_second(input, &form)?;
        expect_end(input, &form)?;
        Ok((FeedBack { word, to }, item))
    };
    within.parse2(group.stream())
}

pub fn expect_no_step(input: ParseStream<'_>) -> Result<()> {
    let arrow = input.parse::<Option<Token![=>]>>()?;
    arrow.map_or(Ok(()), |arrow| Err(Error::new_spanned(arrow, IS_LAST)))
}
