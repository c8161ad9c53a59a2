//! The steps of a chain, and the chains within them.

use proc_macro2::{Group, Ident};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Result, Token};

use super::ack::ack;
use super::arm::arm;
use super::feed_back;
use super::mention::{mention, node};
use super::reader::{Reader, call, expect_end, expect_no_second, separated};
use crate::editor;
use crate::mistakes::{nearest, suggestion};
use crate::plumbing::syntax::{Branch, JOINS, Mention, Route, Step, Word};
use crate::tokens::next_word;

pub const STEPS: [&str; 8] = ["pipe", "fork", "route", "catch", "via", "hub", "ack", "feed_back"];

pub fn is_join(word: &Ident) -> bool {
    JOINS.iter().any(|join| word == join)
}

pub fn steps(reader: &mut Reader<'_>, input: ParseStream<'_>) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    // After a step that could not be read, it is unknown which node the chain is at.
    let mut is_lost = false;
    loop {
        let arrow = if input.peek(Token![=>]) {
            input.parse::<Token![=>]>()?.to_token_stream()
        } else if input.peek(Token![->]) {
            let arrow = input.parse::<Token![->]>()?.to_token_stream();
            reader.mistakes.at(&arrow, "steps are joined by `=>`, not `->`");
            arrow
        } else {
            return Ok(steps);
        };
        reader.words.push(Word::Step(next_word(input)));
        if input.is_empty() || input.peek(Token![,]) {
            let message = "expected a step after this arrow, such as `pipe(…)` or `fork(…)`";
            if editor::is_asking() {
                reader.gap(arrow, message);
                return Ok(steps);
            }
            return Err(Error::new_spanned(arrow, message));
        }
        if let Some(why) = steps.last().and_then(why_it_is_last).filter(|_| !is_lost) {
            reader.gap(arrow, why);
            is_lost = true;
        }
        let step = step(reader, input)?;
        is_lost |= step.is_none();
        steps.extend(step.filter(|_| !is_lost));
    }
}

fn why_it_is_last(step: &Step) -> Option<&'static str> {
    match step {
        Step::Route(_) => Some(
            "`route` ends its chain; go on within an arm, or join the arms in a new statement: \
             `merge(a, b) => …`",
        ),
        Step::Hub(_) => Some("`hub` ends its chain; put `fork(…)` before it for a fixed branch"),
        Step::FeedBack(_) => Some(feed_back::IS_LAST),
        _ => None,
    }
}

fn step(reader: &mut Reader<'_>, input: ParseStream<'_>) -> Result<Option<Step>> {
    let Some((word, group)) = call(input)? else {
        let Mention { name, .. } = mention(input)?;
        if let Some(form) = form_of(&name) {
            return Err(Error::new(name.span(), format!("`{name}` takes parentheses: `{form}`")));
        }
        let message = format!(
            "say how `{name}` is wired: `pipe({name})` moves on to it, `fork({name})` branches off"
        );
        reader.gap(name, message);
        return Ok(None);
    };
    if word == "merge" || is_join(&word) {
        reader.gap(&word, format!("`{word}` begins a statement: `…; {word}(a, b) => pipe(c)`"));
    } else if form_of(&word).is_none() {
        let advice = suggestion(&word.to_string(), &STEPS);
        reader.gap(&word, format!("there is no step `{word}`; {advice}"));
        if editor::is_asking() {
            // A good guess keeps the types of the fields.
            let guess =
                Ident::new(nearest(&word.to_string(), &STEPS).unwrap_or("fork"), word.span());
            return Ok(
                reader.read(group.stream(), |reader, input| within(reader, &guess, &group, input))
            );
        }
    } else if group.stream().is_empty() {
        reader.words.push(Word::Node(None));
        reader.gap(quote!(#word #group), format!("`{word}()` needs {}", need_of(&word)));
    } else {
        let step =
            reader.read(group.stream(), |reader, input| within(reader, &word, &group, input));
        // These stay at their node, so the chain can be followed past a mistake in them.
        let stays = word == "fork" || word == "catch" || word == "ack";
        return Ok(step.or(stays.then(|| Step::Fork(Vec::new()))));
    }
    Ok(None)
}

fn form_of(word: &Ident) -> Option<&'static str> {
    Some(match word.to_string().as_str() {
        "pipe" => "pipe(b)",
        "fork" => "fork(b, c)",
        "route" => "route(Some(n) => b(n), None => ())",
        "catch" => "catch(errors)",
        "via" => "via(name = function)",
        "hub" => "hub(name)",
        "ack" => "ack(item => node(token))",
        "feed_back" => "feed_back(a)",
        _ => return None,
    })
}

fn need_of(word: &Ident) -> String {
    let need = match word.to_string().as_str() {
        "pipe" => "the node to move on to",
        "fork" => "at least one branch",
        "route" => "an arm that names a node",
        "catch" => "a branch for the errors",
        "via" => "a name and a function from `Wire` to `Wire`",
        "ack" => "an arm that gives each item's token to a node",
        "feed_back" => "the node above to send the items to",
        _ => "a name for its field",
    };
    format!("{need}: `{}`", form_of(word).unwrap_or_default())
}

fn within(
    reader: &mut Reader<'_>,
    word: &Ident,
    group: &Group,
    input: ParseStream<'_>,
) -> Result<Step> {
    let incomplete = |at: &dyn ToTokens| {
        Error::new_spanned(at.to_token_stream(), format!("`{word}` needs {}", need_of(word)))
    };
    match word.to_string().as_str() {
        "fork" => {
            let no_comma = "expected `=>` to go on, or `,` before the next branch";
            let branches = separated(input, |input| branch(reader, input), no_comma);
            reader.words.push(Word::Node(None));
            branches.map(Step::Fork)
        }
        "catch" => {
            let branch = branch(reader, input)?;
            expect_no_second(input, "`catch` takes one branch; to feed several, fork within it")?;
            expect_end(input, "expected `=>` to go on")?;
            Ok(Step::Catch { word: word.clone(), branch })
        }
        "ack" => ack(reader, word, input, steps).map(Box::new).map(Step::Ack),
        "feed_back" => feed_back::within(reader, word, input).map(Step::FeedBack),
        "route" => {
            let no_comma = "expected `=>` to go on, or `,` before the next arm";
            let arm = |input: ParseStream<'_>| arm(reader, input, group, steps);
            let arms = separated(input, arm, no_comma)?;
            if arms.iter().all(|arm| arm.target.is_none()) && !editor::is_asking() {
                return Err(incomplete(word));
            }
            Ok(Step::Route(Route { word: word.clone(), arms }))
        }
        "via" if !(input.peek2(Token![=]) || input.peek2(Token![:])) || input.peek2(Token![::]) => {
            Err(incomplete(&group.stream()))
        }
        "via" => match only_node(reader, word, input)? {
            Mention { name, value: None, .. } => Err(incomplete(&name)),
            node => Ok(Step::Via(node)),
        },
        "hub" => match only_node(reader, word, input)? {
            Mention { name, value: Some(_), .. } => {
                let message = "`hub` takes only a name for its field; make the node before it: \
                               `pipe(node = …) => hub(name)`";
                Err(Error::new(name.span(), message))
            }
            node => {
                if let Some(Word::Node(Some(name))) = reader.words.last_mut() {
                    name.is_declared = true;
                }
                Ok(Step::Hub(node))
            }
        },
        _ => only_node(reader, word, input).map(Step::Pipe),
    }
}

fn branch(reader: &mut Reader<'_>, input: ParseStream<'_>) -> Result<Branch> {
    match call(&input.fork())? {
        Some((word, _)) if word == "feed_back" => {
            let (word, group): (Ident, Group) = (input.parse()?, input.parse()?);
            reader.words.push(Word::Step(Some(word.clone())));
            let within = |input: ParseStream<'_>| feed_back::within(reader, &word, input);
            let back = within.parse2(group.stream())?;
            feed_back::expect_no_step(input).map(|()| Branch::Back(back))
        }
        Some((word, _)) if form_of(&word).is_some() => {
            let message = format!(
                "a branch begins with a node: `b => {word}(…)`; for another step from the same \
                 node, go on after the parenthesis"
            );
            Err(Error::new(word.span(), message))
        }
        _ => Ok(Branch::Down { node: node(reader, input)?, steps: steps(reader, input)? }),
    }
}

fn only_node(reader: &mut Reader<'_>, word: &Ident, input: ParseStream<'_>) -> Result<Mention> {
    let node = node(reader, input)?;
    expect_no_second(input, &format!("`{word}` takes one node; to feed several, use `fork`"))?;
    let message =
        format!("`{word}` takes one node; go on after its parenthesis: `pipe(b) => pipe(c)`");
    expect_end(input, &message)?;
    Ok(node)
}
