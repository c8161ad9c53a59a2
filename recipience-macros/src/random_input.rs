//! Both macros get random and mutated tokens. They must never panic, must keep the user's item, and
//! must give the compiler Rust that parses. `RECIPIENCE_CASES` sets how many inputs each gets.

use fastrand::Rng;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;

use crate::tokens::MAX_DEPTH;
use crate::{attribute, editor, plumbing};

const WIRINGS: [&str; 14] = [
    "a => fork(b, c) => pipe(d)",
    "< a: Row<u8, 3> => fork(b => pipe(e), c => fork(f, g)); merge(e, f) => pipe(d: x::Y) >",
    "a => pipe(b); start = false; fail_fast = x.y(); cancel = token.clone(); capacity = 8; read_ahead = n",
    "#[derive(Debug)] pub(crate) struct Net { a: A => fork(b: B) => pipe(r#in: C); start = true }",
    "a => fork(zip); zip(a, zip) => ack(p => t(p.0)) => pipe(c); latest(c, d = f()) => route(p => e(p))",
    "struct Net { with_latest(a: A, b: B) => fork(c: C) => hub(h: H) }",
    "a => pipe(b) => pipe(c); x => pipe(c); merge(a, x) => fork(y, z)",
    "a => catch(e => hub(h)) => route(A(x) | B(x) if x < 2 => b(x) => pipe(c), [.., y] => b(y), _ => ())",
    "a = f::<u8, 2>(|x, y| x < y) => via(v: V = |w| w) => pipe(b); b: Sink<u8> = { x; y }; drain = t",
    "struct Net<'a, T: X, const N: usize>(a: A<T>, n: &'a u8) where T: Y { a => pipe(b = f(n)) => hub(h: H) }",
    "#[deprecated] #[cfg(x)] struct Net(n: u8) { a: A => route(x => b(x)); b = f(n) => catch(c: C) }",
    "merge(a, b) => ack(M { id, .. } => t(*id) => pipe(u)) => ack(A(x) | B(x) => v(x.0)) => pipe(c)",
    "a => pipe(b) => catch(feed_back(a)) => fork(c => feed_back(b)) => route(0 => d(0), n => feed_back(a(n)))",
    "struct Net { a: A => fork(feed_back(a)) => route(n => b(n), _ => feed_back(a(1))); b: B => ack(x => c(*x)); c: C }",
];

const KEYS: [&str; 8] = [
    r#"meta(name = "n", low = -3, high = 8.5f32, type = true), convert = Self::parse, input = Vec<u8>"#,
    "convert = |x: Map<u8, u8>, meta| async move { Some(x) }, concurrency = 2 * N, unordered",
    "capacity = 16, overflow = drop_oldest, require_done, crate = ::facade::inner",
    "input = (u8, &'static str), blocking",
    "state = Arc<Db>, convert = |rows: Vec<u8>, db| f(rows), batch = (2, D), read_ahead = 1, parallel",
    "input = u8, ordered_by = |n| n % 2, debounce = D::new(1, 0), rate_limit = (N, D)",
    "input = u8, apply = op::fold(0, |a, b| a + b), apply = Own, convert = |n, meta: &Meta| f(n)",
    "input = String, budget = (8 << 20, |line| line.len()), overflow = fail",
];

const ITEMS: [&str; 4] = [
    "struct Unit;",
    "pub struct Wide<'a, T: Clone = u8, const N: usize = 3>(&'a [T; N]) where T: Copy;",
    "#[deprecated] enum Either { Left, Right { value: u8 } }",
    "fn not_a_type() {}",
];

const EXTRA_TOKENS: &str = r#"=> -> < > , ; : :: = - | # ! & ' 0 0x0 1e9 1u7 'c' b"x" _ self crate
    flow merge pipe fork route catch via hub ack feed_back if where . struct union async () [] {} 999999999999999999999999999999999999999999"#;

fn tokens(text: &str) -> TokenStream {
    text.parse().unwrap()
}

fn vocabulary() -> Vec<TokenTree> {
    let mut open: Vec<_> = WIRINGS.iter().chain(&KEYS).map(|text| tokens(text)).collect();
    open.extend(EXTRA_TOKENS.split_whitespace().filter_map(|word| word.parse().ok()));
    let mut found = Vec::new();
    while let Some(stream) = open.pop() {
        for token in stream {
            if let TokenTree::Group(group) = &token {
                open.push(group.stream());
            }
            found.push(token);
        }
    }
    found
}

fn mutate(stream: TokenStream, vocabulary: &[TokenTree], rng: &mut Rng) -> TokenStream {
    let mut list: Vec<_> = stream.into_iter().collect();
    let word = vocabulary[rng.usize(..vocabulary.len())].clone();
    if list.is_empty() {
        return word.into();
    }
    let (at, other) = (rng.usize(..list.len()), rng.usize(..list.len()));
    match (rng.u8(..9), &list[at]) {
        (0..=5, TokenTree::Group(group)) => {
            list[at] =
                Group::new(group.delimiter(), mutate(group.stream(), vocabulary, rng)).into();
        }
        (0 | 1, _) => drop(list.remove(at)),
        (2 | 3, _) => list.insert(at, word),
        (4 | 5, _) => list[at] = word,
        (6, _) => list.swap(at, other),
        (7, token) => list[at] = Group::new(Delimiter::None, token.clone().into()).into(),
        _ => list.truncate(at),
    }
    list.into_iter().collect()
}

/// Calls `expand` with many inputs, and requires a fair share of both verdicts.
fn for_many_inputs(valid: &[&str], expand: impl Fn(TokenStream, &mut Rng) -> TokenStream) {
    let cases = std::env::var("RECIPIENCE_CASES").map_or(5_000, |n| n.parse().unwrap());
    let vocabulary = vocabulary();
    let mut refused = 0;
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let input = if seed % 4 == 0 {
            (0..rng.usize(..12))
                .map(|_| vocabulary[rng.usize(..vocabulary.len())].clone())
                .collect()
        } else {
            let start = tokens(valid[rng.usize(..valid.len())]);
            (0..rng.u8(..4)).fold(start, |input, _| mutate(input, &vocabulary, &mut rng))
        };
        let expanded = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            expand(input.clone(), &mut rng)
        }));
        let output = expanded.unwrap_or_else(|_| panic!("seed {seed} panicked on: {input}"));
        let parsed = syn::parse2::<syn::Block>(quote!({ #output }));
        if let (Err(error), false) = (parsed, editor::is_asking()) {
            panic!("seed {seed}: {error}\n input: {input}\noutput: {output}");
        }
        refused += u64::from(is_refusal(&output));
    }
    assert!((cases / 10..cases * 9 / 10).contains(&refused), "{refused} of {cases} were refused");
}

fn is_refusal(output: &TokenStream) -> bool {
    output.to_string().contains("compile_error")
}

#[test]
fn plumbing_answers_any_tokens_with_rust() {
    for_many_inputs(&WIRINGS, |input, _| plumbing::expand(quote!([::recipience] #input)));
}

#[test]
fn the_attribute_answers_any_tokens_with_rust_and_keeps_the_item() {
    for_many_inputs(&KEYS, |input, rng| {
        let item = tokens(ITEMS[rng.usize(..ITEMS.len())]);
        let output = attribute::expand(input, item.clone());
        assert!(output.to_string().contains(&item.to_string()));
        output
    });
}

#[test]
fn an_editor_gets_an_answer_to_any_tokens_and_keeps_the_item() {
    editor::ask_on_this_thread();
    plumbing_answers_any_tokens_with_rust();
    the_attribute_answers_any_tokens_with_rust_and_keeps_the_item();
}

#[test]
fn an_editor_gets_rust_without_an_error_for_valid_input() {
    editor::ask_on_this_thread();
    let wirings = WIRINGS.map(tokens).map(|input| plumbing::expand(quote!([::recipience] #input)));
    let keys = KEYS.map(|keys| attribute::expand(tokens(keys), tokens(ITEMS[1])));
    for output in wirings.iter().chain(&keys) {
        assert!(syn::parse2::<syn::Block>(quote!({ #output })).is_ok(), "{output}");
        assert!(!is_refusal(output), "{output}");
    }
}

#[test]
fn forks_nest_up_to_the_limit_and_no_further() {
    let nested = |depth: usize| {
        let opening: String = (0..depth).map(|level| format!("n{level} => fork(")).collect();
        let input = tokens(&format!("{opening}last{}", ")".repeat(depth)));
        plumbing::expand(quote!([::recipience] #input))
    };
    assert!(!is_refusal(&nested(MAX_DEPTH)));
    for depth in [MAX_DEPTH + 1, 20_000] {
        assert!(nested(depth).to_string().contains("nested more than 64 levels"));
    }
}

#[test]
fn the_item_form_draws_its_topology_in_its_docs() {
    let input = quote!([::recipience] struct Net { a: A => fork(b: B<u8>, c: C); merge(b, c) => pipe(d: D) });
    let file: syn::File = syn::parse2(plumbing::expand(input)).unwrap();
    let syn::Item::Struct(net) = &file.items[0] else { panic!("the struct comes first") };
    let doc_line = |attribute: &syn::Attribute| {
        let value = &attribute.meta.require_name_value().unwrap().value;
        syn::parse2::<syn::LitStr>(quote!(#value)).unwrap().value()
    };
    let docs: Vec<_> = net.attrs.iter().map(doc_line).collect();
    let drawing = [" a: A", " ├─ b: B<u8>", " │  └─ d: D", " └─ c: C", "    └─ d (as above)"];
    assert_eq!(docs[4..9], drawing);
}
