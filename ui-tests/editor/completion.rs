//! What the editor offers while a program is half typed.

use crate::user::{completions, diagnostics, file};

fn attribute(keys: &str) -> String {
    format!("#[recipience({keys})] struct Alert(f64);")
}

/// The expression form, alone and within another macro, and the item form. `log` and `limit` are in
/// scope.
fn each_form(wiring: &str) -> [String; 3] {
    let arguments = "log: Sink<Reading>, limit: usize";
    [
        format!("fn main({arguments}) {{ let net = plumbing!({wiring}); }}"),
        format!(
            "#[tokio::main] async fn run({arguments}) {{ let net = plumbing!({wiring}); net.flow.await; }}"
        ),
        format!("plumbing! {{ struct Net({arguments}) {{ {wiring} }} }}"),
    ]
}

fn assert_offers(programs: impl IntoIterator<Item = String>, words: &[&str]) {
    let lacking = programs.into_iter().filter_map(|program| {
        let offered = completions(&program);
        let missing: Vec<_> =
            words.iter().filter(|word| !offered.iter().any(|o| o == *word)).collect();
        (!missing.is_empty()).then(|| format!("{program}\n    lacks {missing:?}\n"))
    });
    let lacking: String = lacking.collect();
    assert!(lacking.is_empty(), "{lacking}");
}

/// The words that the macro lists when it meets an unknown one, so that the two cannot drift apart.
fn known_to_the_macro(program: &str) -> Vec<String> {
    let messages = diagnostics(&file(program));
    let list = messages.iter().find_map(|(_, message)| message.split_once("expected one of `"));
    let list = list.unwrap_or_else(|| panic!("{messages:?}")).1.trim_end_matches('`');
    let mut words: Vec<_> = list.split("`, `").map(str::to_owned).collect();
    words.sort();
    words
}

#[test]
fn a_key_completes_to_the_keys_and_nothing_else() {
    let mut keys = known_to_the_macro(&attribute("zzzzzz"));
    keys.retain(|key| key != "crate");
    assert!(keys.iter().any(|key| key == "apply"), "{keys:?}");
    for typed in [
        "‸",
        "con‸",
        "apply = op::debounce(Duration::MAX), ap‸",
        "capacity = 1, ‸",
        "cap‸ = 1, blocking",
        "input = u8, ‸, parallel",
        "convert = |r: Reading| Self(r.celsius), un‸",
    ] {
        assert_eq!(completions(&attribute(typed)), keys, "{typed}");
    }
}

#[test]
fn a_policy_completes_to_the_policies() {
    let policies = known_to_the_macro(&attribute("capacity = 1, overflow = zzzzzz"));
    for typed in ["overflow = ‸", "overflow = dr‸, capacity = 1"] {
        assert_eq!(completions(&attribute(typed)), policies, "{typed}");
    }
}

#[test]
fn a_step_completes_to_the_steps_and_nothing_else() {
    let steps = known_to_the_macro(&each_form("a: Reading => zzzzzz(log)")[0]);
    let wirings = [
        "a: Reading => ‸",
        "a: Reading => pi‸",
        "a: Reading => fo‸(log) => pipe(b: Reading)",
        "a: Reading => fork(b: Reading => ‸, log); capacity = limit",
        "a: Reading => route(r => b(r) => ‸); b: Reading",
        "a: Reading => ack(r => b(r.clone()) => ‸) => pipe(log); b: Reading",
    ];
    for program in wirings.into_iter().flat_map(each_form) {
        assert_eq!(completions(&program), steps, "{program}");
    }
}

#[test]
fn a_statement_begins_with_an_option_a_merge_or_a_variable() {
    let options = known_to_the_macro(&each_form("a: Reading => pipe(log); zzzzzz = 1")[0]);
    let words: Vec<_> = options
        .iter()
        .map(String::as_str)
        .chain(["merge", "zip", "latest", "with_latest", "log"])
        .collect();
    let wirings = [
        "‸",
        "a: Reading => pipe(log); ‸",
        "a: Reading => pipe(log); fa‸",
        "ca‸ = 3; a: Reading => pipe(log)",
    ];
    assert_offers(wirings.into_iter().flat_map(each_form), &words);
}

#[test]
fn a_node_completes_to_a_variable() {
    let wirings = [
        "a: Reading => pipe(‸)",
        "a: Reading => pipe(lo‸)",
        "a: Reading => route(r => ‸)",
        "a: Reading => route(r if true => lo‸, _ => ())",
        "a: Reading => ack(r => ‸)",
        "a: Reading => ack(r => lo‸) => pipe(b: Reading)",
        "a: Reading => fork(b: Reading, ‸)",
        "merge(a: Reading, lo‸) => pipe(b: Reading)",
    ];
    assert_offers(wirings.into_iter().flat_map(each_form), &["log"]);
}

#[test]
fn a_type_completes() {
    let keys = ["input = ‸", "input = Rea‸", "state = Rea‸", "convert = |r: Rea‸| Self(0.0)"];
    assert_offers(keys.map(attribute), &["Reading"]);
    let wirings = ["a: Rea‸ => pipe(log)", "a: Reading => pipe(b: ‸)"];
    assert_offers(wirings.into_iter().flat_map(each_form), &["Reading"]);
}

#[test]
fn an_item_completes_in_a_closure_of_the_attribute() {
    let keys = [
        "convert = |r: Reading| r.‸",
        "convert = |r: Reading| Self(r.ce‸), capacity = 1",
        "input = Reading, convert = |r, meta| r.‸, capacity = 1",
        "convert = |r: Reading| -> Option<Self> { let c = r.‸ \n Some(Self(c)) }",
        "convert = |r: Reading| async move { if r.‸ }",
        "state = Reading, convert = |n: u8, last| Self(last.‸)",
        "batch = (2, Duration::MAX), convert = |all: Vec<Reading>| all[0].‸",
        "input = Reading, convert = async |r| Self(r.celsius), ordered_by = |r| r.‸",
        "meta(unit = \"C\", type = 1), convert = |r: Reading| { println!(\"{}\", r.‸); Self(0.0) }",
        "input = Reading, convert = |_| Self(0.0), budget = (8, |r| r.‸)",
        "capcity = 1, convert = |r: Reading| r.‸",
    ];
    assert_offers(keys.map(attribute), &["celsius"]);
}

#[test]
fn an_item_completes_in_the_expressions_of_a_wiring() {
    let wirings = [
        "a: Reading => pipe(out = sink::each(|r: Reading| drop(r.‸)))",
        "a: Reading => route(r if r.‸ => log(r), _ => ())",
        "a: Reading => route(r => out(r.‸)); out = sink::each(drop)",
        "a: Reading => ack(r => out(r.‸)) => pipe(log); out = sink::each(drop)",
        "merge(a: Reading, b: Reading) => ack(r => out(r.ce‸)); out = sink::each(drop)",
        "a: Reading => route(r if true => log(r), r => feed_back(a(r.‸)))",
    ];
    assert_offers(wirings.into_iter().flat_map(each_form), &["celsius"]);
}

#[test]
fn values_and_patterns_complete() {
    assert_offers(
        ["debounce = Duration::‸", "batch = (2, Duration::‸)"].map(attribute),
        &["from_secs"],
    );
    assert_offers(each_form("a: Reading => pipe(log); capacity = ‸"), &["limit"]);
    assert_offers(each_form("a: Reading => pipe(b = node().‸) => pipe(log)"), &["convert"]);
    assert_offers(each_form("a: Reading => via(b = |wire| wire.‸) => pipe(log)"), &["pipe"]);
    let arms =
        "a: Recipience<Event> = Recipience::new() => route(Event::Hot(r) => log(r), Event::‸)";
    assert_offers(each_form(arms), &["Idle"]);
    assert_offers(each_form("a: Reading => ack(Rea‸ => log(1))"), &["Reading"]);
}

#[test]
fn an_operator_completes() {
    assert_offers(["apply = op::‸", "apply = op::ba‸, capacity = 1"].map(attribute), &["batch"]);
    assert_offers(each_form("a: Reading => pipe(b = op::‸) => pipe(log)"), &["rate_limit"]);
}

#[test]
fn what_an_operator_gives_completes() {
    let keys = [
        "input = Reading, apply = op::rate_limit(1, Duration::MAX), convert = |r| r.‸",
        "input = Reading, apply = op::batch(2, Duration::MAX), convert = |all, meta| all[0].‸",
        "input = Reading, apply = op::fold(0.0, |sum, r: Reading| sum + r.‸)",
    ];
    assert_offers(keys.map(attribute), &["celsius"]);
    let paced = "a: Reading => pipe(b = op::rate_limit(1, Duration::MAX))";
    assert_offers(
        each_form(&format!("{paced} => route(r if r.‸ => log(r), _ => ())")),
        &["celsius"],
    );
    let listening = format!("fn main() {{ plumbing!({paced}).b.each(|r| r.‸); }}");
    assert_offers([listening], &["celsius"]);
    let piping = "fn main() { plumbing!(a = op::debounce(Duration::MAX) => pipe(b: Reading)).a.‸ }";
    assert_offers([piping.to_owned()], &["callback"]);
}

#[test]
fn an_operator_is_not_offered_a_nodes_settings() {
    let offered = completions("fn main() { op::rate_limit(1, Duration::MAX).‸ }");
    assert!(offered.iter().any(|word| word == "clone"), "{offered:?}");
    assert!(!offered.iter().any(|word| word == "capacity"), "{offered:?}");
}

fn with_a_typo(wiring: &str, usage: &str) -> [String; 3] {
    [
        format!("#[tokio::main] async fn main() {{ let net = plumbing!({wiring}); {usage} }}"),
        format!("fn main() {{ let net = plumbing!({wiring}); {usage} }}"),
        format!(
            "plumbing! {{ struct Net {{ {wiring} }} }} fn main() {{ let net = Net::new(); {usage} }}"
        ),
    ]
}

#[test]
fn the_fields_outlast_a_typo() {
    let wirings = [
        "a: Reading => frok(b: Reading) => pipe(c: Reading)",
        "a: Reading => pipe(b: Reading oops) => pipe(c: Reading)",
        "a: Reading => fork(b: Reading, c: Reading) =>",
        "a: Reading => fork(b: Reading, c: Reading); capcity = 1",
        "a: Reading => pipe(b: Reading) => pipe(c: Reading) => pipe(a)",
        "a: Reading => ack(b) => fork(b: Reading, c: Reading)",
        "a: Reading => fork(b: Reading, c: Reading) => feed_back(d)",
    ];
    let programs = |usage| wirings.into_iter().flat_map(move |wiring| with_a_typo(wiring, usage));
    assert_offers(programs("net.‸"), &["a", "b", "c", "flow"]);
    assert_offers(with_a_typo(wirings[0], "net.a.‸"), &["callback"]);
    assert_offers(with_a_typo(wirings[0], "net.c.‸"), &["each"]);
}

#[test]
fn what_never_compiles_is_not_offered() {
    let wiring = "a: Reading => pipe(b: Reading) => pipe(c = sink::each(drop))";
    for end in ["net.a", "net.b", "net.c", "node()"] {
        let offered =
            completions(&format!("fn main() {{ let net = plumbing!({wiring}); {end}.‸ }}"));
        assert!(offered.iter().any(|word| word == "meta"), "{end}: {offered:?}");
        for refused in ["each", "each_async", "next", "try_next", "recv_many", "blocking"] {
            assert!(!offered.iter().any(|word| word == refused), "{end} offers {refused}");
        }
    }
}

#[test]
fn the_macros_words_are_not_offered_for_import() {
    let offered = completions("fn main() { drop_‸ }");
    assert!(offered.iter().any(|word| word == "drop_in_place"), "{offered:?}");
    assert!(!offered.iter().any(|word| word == "drop_oldest"));
}
