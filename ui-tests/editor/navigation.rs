//! Hovering, and going to a definition.

use crate::user::{definitions, hover};

const KEYS: &str = "
#[recipience(
    meta(limit = 80.0), input = Reading, convert = too_hot, capacity = ROOM, overflow = drop_oldest,
    debounce = Duration::MAX, apply = op::rate_limit(1, Duration::MAX), blocking, parallel, crate = recipience,
    budget = (64, |_| 1),
)]
struct Alert;
fn too_hot(r: Reading) -> Alert { Alert }
const ROOM: usize = 8;
";

const WIRING: &str = "
fn main(capacity: usize) {
    let log = sink::each(drop);
    let net = plumbing! {
        sensor: Reading => fork(copy = node()) => catch(errors = sink::each(drop));
        merge(sensor, copy) => via(inner = tidy) => route(r if r.celsius > 0.0 => warm(r), r => log(r));
        warm: Reading => pipe(last = node()) => hub(room);
        jobs: Reading => route(r if true => feed_back(jobs(r)), r => work(r));
        work: Reading => fork(feed_back(work), again: Reading => feed_back(jobs));
        last => ack(r => acks(r.celsius));
        acks = sink::each(drop);
        capacity = capacity
    };
}
fn tidy(wire: Wire<'_, Reading>) -> Wire<'_, Reading> { wire }
";

/// `program`, with the cursor where it is in `excerpt`.
fn at(program: &str, excerpt: &str) -> String {
    assert_eq!(program.matches(&excerpt.replace('‸', "")).count(), 1, "{excerpt}");
    program.replace(&excerpt.replace('‸', ""), excerpt)
}

#[test]
fn each_word_of_the_macros_shows_its_own_docs_and_no_others() {
    let keys = [
        "‸meta(",
        "‸input",
        "‸convert",
        "‸capacity",
        "‸overflow",
        "‸drop_oldest",
        "‸debounce",
        "‸apply",
        "‸blocking",
        "‸parallel",
        "‸crate",
        "‸budget",
    ];
    let words = [
        "‸fork(copy",
        "‸catch",
        "‸merge",
        "‸via",
        "‸route(r if r",
        "‸pipe",
        "‸hub",
        "‸capacity =",
        "‸ack(r",
        "‸feed_back(jobs(",
        "‸feed_back(work",
        "‸feed_back(jobs)",
    ];
    for (program, excerpt) in
        keys.map(|key| (KEYS, key)).into_iter().chain(words.map(|word| (WIRING, word)))
    {
        let shown = hover(&at(program, excerpt));
        let word = excerpt.split(['‸', '(', ' ']).nth(1).unwrap();
        assert!(shown.contains(&format!("\n`{word}")), "{word}: {shown}");
        assert_eq!(shown.matches("recipience::").count(), 1, "{word}: {shown}");
    }
}

#[test]
fn each_macro_shows_its_docs() {
    let shown = hover(&at(KEYS, "#[‸recipience("));
    assert!(shown.contains("Makes a struct or an enum the output of a node."), "{shown}");
    assert!(!shown.contains("__"), "{shown}");
    let shown = hover(&at(WIRING, "‸plumbing!"));
    assert!(shown.contains("Wires nodes into"), "{shown}");
}

#[test]
fn a_name_leads_to_the_users_own_item_alone() {
    let names = [
        (KEYS, "= ‸too_hot", "fn ‸too_hot("),
        (KEYS, "= ‸Reading", "struct ‸Reading"),
        (KEYS, "= ‸ROOM", "const ‸ROOM"),
        (KEYS, "struct ‸Alert", "struct ‸Alert"),
        (WIRING, "sensor: ‸Reading", "struct ‸Reading"),
        (WIRING, "copy = ‸node", "fn ‸node"),
        (WIRING, "= ‸tidy", "fn ‸tidy"),
        (WIRING, "= ‸capacity", "main(‸capacity"),
        (WIRING, "merge(‸sensor", "‸sensor: Reading"),
        (WIRING, ", ‸copy)", "fork(‸copy ="),
        (WIRING, "‸warm: Reading", "‸warm(r)"),
        (WIRING, "hub(‸room", "hub(‸room"),
        (WIRING, "feed_back(‸jobs)", "‸jobs: Reading"),
        (WIRING, "feed_back(‸jobs(", "‸jobs: Reading"),
        (WIRING, "‸acks = ", "‸acks(r.celsius)"),
    ];
    for (program, excerpt, definition) in names {
        let program = at(program, excerpt);
        let found = definitions(&program);
        assert!(matches!(&found[..], [only] if only.contains(definition)), "{excerpt}: {found:?}");
        let shown = hover(&program);
        assert!(!shown.is_empty() && !shown.contains("__"), "{excerpt}: {shown}");
    }
}

#[test]
fn a_variable_leads_to_its_declaration_before_its_field() {
    let found = definitions(&at(WIRING, "‸log(r)"));
    assert_eq!(found.len(), 2, "{found:?}");
    assert_eq!(found[0], "let ‸log = sink::each(drop);");
}

#[test]
fn the_item_form_shows_the_users_types() {
    let program = "
        plumbing! { struct Net(log: Sink<Reading>) { sensor: Reading => fork(log) => pipe(out: Reading) } }
        fn main(net: Net) { net.out; }";
    let shown = hover(&at(program, "net.‸out"));
    assert!(shown.contains("pub out: Outlet<Reading>"), "{shown}");
    assert_eq!(definitions(&at(program, "sensor: ‸Reading")).len(), 1);
    assert!(definitions(&at(program, "fork(‸log"))[0].contains("Net(‸log"));
}
