//! One statement: a chain or an option. After a mistake it reads on wherever the meaning is plain.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Result, Token, token};

use super::syntax::{Chain, Mention, Plumbing, Step};
use crate::mistakes::{Mistakes, nearest, suggestion};

const NODE_IS_A_NAME: &str =
    "a node is a variable's name, or `name: Type`; make any other node with `let` first";

pub fn parse(tokens: TokenStream, plumbing: &mut Plumbing, mistakes: &mut Mistakes) {
    let mut reader = Reader { plumbing, mistakes };
    reader.read(tokens, Reader::statement);
}

struct Reader<'a> {
    plumbing: &'a mut Plumbing,
    mistakes: &'a mut Mistakes,
}

impl Reader<'_> {
    /// An error ends the reading of these tokens only.
    fn read<T>(
        &mut self,
        tokens: TokenStream,
        rule: impl FnOnce(&mut Self, ParseStream<'_>) -> Result<T>,
    ) -> Option<T> {
        let result = (|input: ParseStream<'_>| rule(self, input)).parse2(tokens);
        self.plumbing.has_gaps |= result.is_err();
        self.mistakes.keep(result)
    }

    fn gap(&mut self, tokens: impl ToTokens, message: impl std::fmt::Display) {
        self.plumbing.has_gaps = true;
        self.mistakes.at(tokens, message);
    }

    fn statement(&mut self, input: ParseStream<'_>) -> Result<()> {
        if input.peek(Ident::peek_any) && input.peek2(Token![=]) && !input.peek2(Token![=>]) {
            return self.option(input);
        }
        let heads = self.heads(input)?;
        let steps = self.steps(input)?;
        self.plumbing.chains.push(Chain { heads, steps });
        expect_end(input, "expected `=>` to go on, or `;` before the next statement")
    }

    fn option(&mut self, input: ParseStream<'_>) -> Result<()> {
        let name = input.call(Ident::parse_any)?;
        let equals: Token![=] = input.parse()?;
        let options = &mut self.plumbing.options;
        let place = match name.to_string().as_str() {
            "start" => &mut options.start,
            "fail_fast" => &mut options.fail_fast,
            "cancel" => &mut options.cancel,
            "capacity" => &mut options.capacity,
            "read_ahead" => &mut options.read_ahead,
            other => {
                let advice =
                    suggestion(other, &["start", "fail_fast", "cancel", "capacity", "read_ahead"]);
                return Err(Error::new(
                    name.span(),
                    format!("there is no option `{other}`; {advice}"),
                ));
            }
        };
        if input.is_empty() {
            return Err(Error::new_spanned(equals, format!("`{name}` needs a value")));
        }
        if place.replace(input.parse::<Expr>()?).is_some() {
            self.mistakes.at(&name, format!("`{name}` is set twice; keep one"));
        }
        expect_end(input, "expected `;` after an option")
    }

    fn heads(&mut self, input: ParseStream<'_>) -> Result<Vec<Mention>> {
        let Some((word, group)) = call(input)? else {
            return Ok(vec![mention(input)?]);
        };
        match word.to_string().as_str() {
            "merge" if group.stream().is_empty() => {
                self.gap(quote!(#word #group), "`merge()` needs the nodes to join: `merge(a, b)`");
            }
            "merge" => {
                let nodes = self.read(group.stream(), |_, input| {
                    separated(
                        input,
                        mention,
                        "`merge` takes only names; wire each in a statement of its own",
                    )
                });
                return Ok(nodes.unwrap_or_default());
            }
            "pipe" | "fork" => {
                self.gap(&word, format!("a chain begins with a node: `a => {word}(…)`"))
            }
            other => {
                let is_misspelt = nearest(other, &["merge"]).is_some();
                let advice = if is_misspelt { "did you mean `merge`?" } else { NODE_IS_A_NAME };
                self.gap(&word, format!("a chain cannot begin with `{other}(…)`; {advice}"));
            }
        }
        Ok(Vec::new())
    }

    fn steps(&mut self, input: ParseStream<'_>) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        // After a step that could not be read, it is unknown which node the chain is at.
        let mut is_lost = false;
        loop {
            let arrow = if input.peek(Token![=>]) {
                input.parse::<Token![=>]>()?.to_token_stream()
            } else if input.peek(Token![->]) {
                let arrow = input.parse::<Token![->]>()?.to_token_stream();
                self.mistakes.at(&arrow, "steps are joined by `=>`, not `->`");
                arrow
            } else {
                return Ok(steps);
            };
            if input.is_empty() || input.peek(Token![,]) {
                return Err(Error::new_spanned(
                    arrow,
                    "expected `pipe(…)` or `fork(…)` after this arrow",
                ));
            }
            let step = self.step(input)?;
            is_lost |= step.is_none();
            steps.extend(step.filter(|_| !is_lost));
        }
    }

    fn step(&mut self, input: ParseStream<'_>) -> Result<Option<Step>> {
        let Some((word, group)) = call(input)? else {
            let node = mention(input)?;
            let name = &node.name;
            if name == "pipe" || name == "fork" {
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` takes parentheses: `{name}(node)`"),
                ));
            }
            self.gap(name, format!("say how `{name}` is wired: `pipe({name})` moves on to it, `fork({name})` branches off"));
            return Ok(None);
        };
        let is_empty = group.stream().is_empty();
        let whole = quote!(#word #group);
        match word.to_string().as_str() {
            "pipe" if is_empty => {
                self.gap(whole, "`pipe()` needs the node to move on to: `pipe(b)`")
            }
            "fork" if is_empty => {
                self.gap(whole, "`fork()` needs at least one branch: `fork(b, c)`")
            }
            "pipe" => return Ok(self.read(group.stream(), |_, input| piped(input))),
            "fork" => {
                let after_branch = "expected `=>` to go on, or `,` before the next branch";
                let branches = self.read(group.stream(), |reader, input| {
                    separated(input, |input| reader.branch(input), after_branch)
                });
                return Ok(Some(Step::Fork(branches.unwrap_or_default())));
            }
            "merge" => self.gap(&word, "`merge` begins a statement: `…; merge(a, b) => pipe(c)`"),
            other => {
                let advice = suggestion(other, &["pipe", "fork"]);
                self.gap(&word, format!("there is no step `{other}`; {advice}"));
            }
        }
        Ok(None)
    }

    fn branch(&mut self, input: ParseStream<'_>) -> Result<Chain> {
        Ok(Chain { heads: vec![mention(input)?], steps: self.steps(input)? })
    }
}

fn piped(input: ParseStream<'_>) -> Result<Step> {
    let node = mention(input)?;
    if input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
        let message = "`pipe` takes one node; to feed several, use `fork`";
        return Err(Error::new_spanned(input.parse::<TokenStream>()?, message));
    }
    expect_end(input, "`pipe` takes one node; go on after its parenthesis: `pipe(b) => pipe(c)`")?;
    Ok(Step::Pipe(Box::new(node)))
}

fn mention(input: ParseStream<'_>) -> Result<Mention> {
    let name: Ident = input.parse().map_err(|error| Error::new(error.span(), NODE_IS_A_NAME))?;
    if input.peek(Token![::]) || input.peek(Token![.]) || input.peek(token::Paren) {
        return Err(Error::new(name.span(), NODE_IS_A_NAME));
    }
    let ty = match input.parse::<Option<Token![:]>>()? {
        Some(colon) if input.is_empty() => {
            return Err(Error::new(colon.span, "expected a type after `:`"));
        }
        Some(_) => Some(input.parse()?),
        None => None,
    };
    Ok(Mention { name, ty })
}

/// `word(…)`, if that is what comes next.
fn call(input: ParseStream<'_>) -> Result<Option<(Ident, Group)>> {
    if !(input.peek(Ident::peek_any) && input.peek2(token::Paren)) {
        return Ok(None);
    }
    Ok(Some((input.call(Ident::parse_any)?, input.parse()?)))
}

fn separated<T>(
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

fn expect_end(input: ParseStream<'_>, message: &str) -> Result<()> {
    input
        .parse::<Option<TokenTree>>()?
        .map_or(Ok(()), |token| Err(Error::new(token.span(), message)))
}
