//! One statement: a chain or an option.

use proc_macro2::{Group, Ident};
use quote::quote;
use syn::parse::ParseStream;
use syn::parse::discouraged::Speculative;
use syn::{Result, Token};

use super::mention::{NODE_HAS_A_NAME, mention, node};
use super::reader::{Reader, call, expect_end, separated};
use super::steps::{STEPS, is_join, steps};
use crate::mistakes::{Mistakes, nearest};
use crate::plumbing::syntax::{Chain, JOINS, Mention, OPTIONS, Setting, Statement, Word};

pub fn parse(
    reader: &mut Reader<'_>,
    input: ParseStream<'_>,
    statements: &mut Vec<Statement>,
) -> Result<()> {
    if let Some((name, setting)) = option(input) {
        reader.words.push(Word::Start(Some(name.clone())));
        check_option(&name, &setting, statements, reader.mistakes);
        statements.push(Statement::Option(Box::new(setting)));
        return expect_end(input, "expected `;` after an option");
    }
    let join = call(&input.fork())?.map(|(word, _)| word).filter(is_join);
    let heads = heads(reader, input)?;
    let steps = steps(reader, input)?;
    statements.push(Statement::Chain(Chain { heads, join, steps }));
    expect_end(input, "expected `=>` to go on, or `;` before the next statement")
}

/// With a type or a step, an option's word is the name of a node.
fn option(input: ParseStream<'_>) -> Option<(Ident, Setting)> {
    let ahead = input.fork();
    let Ok(Mention { name, ty: None, value: Some(value) }) = mention(&ahead) else { return None };
    let option = OPTIONS.iter().find(|option| name == option.word && !ahead.peek(Token![=>]))?;
    input.advance_to(&ahead);
    Some((name, Setting { option, value: *value }))
}

fn check_option(name: &Ident, setting: &Setting, earlier: &[Statement], mistakes: &mut Mistakes) {
    let is_same = |statement: &Statement| matches!(statement, Statement::Option(other) if name == other.option.word);
    if earlier.iter().any(is_same) {
        mistakes.at(name, format!("`{name}` is set twice; keep one"));
    }
    if setting.option.ty == "usize" {
        mistakes.if_zero(setting.option.word, &setting.value);
    }
}

fn heads(reader: &mut Reader<'_>, input: ParseStream<'_>) -> Result<Vec<Mention>> {
    let Some((word, group)) = call(input)? else {
        let head = node(reader, input)?;
        if let Some(Word::Node(Some(name))) = reader.words.last_mut() {
            name.is_alone = input.is_empty() && head.ty.is_none();
        }
        return Ok(vec![head]);
    };
    reader.words.push(Word::Start(Some(word.clone())));
    match word.to_string().as_str() {
        "merge" if group.stream().is_empty() => {
            reader.words.push(Word::Node(None));
            reader.gap(quote!(#word #group), "`merge()` needs the nodes to join: `merge(a, b)`");
        }
        "merge" => return Ok(nodes(reader, &word, &group).unwrap_or_default()),
        _ if is_join(&word) => return Ok(joined(reader, &word, &group)),
        step if STEPS.contains(&step) => {
            reader.gap(&word, format!("a chain begins with a node: `a => {word}(…)`"));
        }
        other => {
            let meant = nearest(other, &["merge"]).or_else(|| nearest(other, &JOINS));
            let advice =
                meant.map_or(NODE_HAS_A_NAME.to_owned(), |it| format!("did you mean `{it}`?"));
            reader.gap(&word, format!("a chain cannot begin with `{other}(…)`; {advice}"));
        }
    }
    Ok(Vec::new())
}

fn joined(reader: &mut Reader<'_>, word: &Ident, group: &Group) -> Vec<Mention> {
    let Some(nodes) = nodes(reader, word, group) else { return Vec::new() };
    if nodes.len() != 2 {
        let mend = if nodes.len() > 2 {
            "; for more, pipe the pairs of two to a node, and join that"
        } else {
            ""
        };
        reader.gap(quote!(#word #group), format!("`{word}` takes two nodes: `{word}(a, b)`{mend}"));
    }
    nodes
}

fn nodes(reader: &mut Reader<'_>, word: &Ident, group: &Group) -> Option<Vec<Mention>> {
    let no_steps = format!("`{word}` takes only nodes; wire each in a statement of its own");
    let nodes = reader.read(group.stream(), |reader, input| {
        separated(input, |input| node(reader, input), &no_steps)
    });
    reader.words.push(Word::Node(None));
    nodes
}
