//! The errors that the editor finds by itself, before any compiler runs.

use std::fs;

use crate::user::{diagnostics, file};

#[test]
fn no_program_that_compiles_has_an_error() {
    let files = ["pass/attribute", "pass/plumbing"].map(|folder| fs::read_dir(folder).unwrap());
    let programs: Vec<_> = files.into_iter().flatten().map(|file| file.unwrap().path()).collect();
    assert!(!programs.is_empty());
    let faulted = programs.iter().filter_map(|path| {
        let found = diagnostics(&fs::read_to_string(path).unwrap());
        (!found.is_empty()).then(|| format!("{path:?}: {found:?}\n"))
    });
    let faulted: String = faulted.collect();
    assert!(faulted.is_empty(), "{faulted}");
}

#[test]
fn a_missing_value_is_called_that() {
    let programs = [
        "#[recipience(convert = )] struct A;",
        "#[recipience(apply = )] struct A;",
        "fn main() { plumbing!(a: Reading => pipe(b = )); }",
    ];
    for program in programs {
        let found = diagnostics(&file(program));
        assert!(matches!(&found[..], [(_, text)] if text.contains("needs a value")), "{found:?}");
    }
}

#[test]
fn a_typo_gives_one_error_at_its_token() {
    let typos = [
        ("frok", "fn main() { plumbing!(a: Reading => frok(b: Reading)).a.done(); }"),
        ("feedback", "fn main() { plumbing!(a: Reading => pipe(b: Reading) => feedback(a)); }"),
        ("jbos", "fn main() { plumbing!(jobs: Reading => feed_back(jbos)); }"),
        ("aply", "#[recipience(aply = op::debounce(Duration::MAX))] struct A;"),
        ("pip", "plumbing! { struct Net { a: Reading => pip(b: Reading) } }"),
        (
            "inptu",
            "#[recipience(inptu = u8)] struct A; fn f() { A::recipience().split().0.pipe(1u8); }",
        ),
    ];
    for (typo, program) in typos {
        let found = diagnostics(&file(program));
        assert!(
            matches!(&found[..], [(token, message)] if token == typo && message.contains("did you mean")),
            "{found:?}"
        );
    }
}
