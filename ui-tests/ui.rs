//! Compiles each program in `pass/` and `fail/`. `TRYBUILD=overwrite` rewrites the `.stderr` files,
//! whose wording follows the compiler's: they are from Rust 1.95.

use std::fs;
use std::path::PathBuf;

#[test]
fn programs_compile_or_fail_as_recorded() {
    let cases = trybuild::TestCases::new();
    cases.pass("pass/*/*.rs");
    cases.compile_fail("fail/*/*.rs");
}

fn failing_programs() -> Vec<PathBuf> {
    let files = ["fail/attribute", "fail/plumbing"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let programs: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().unwrap() == "rs")
        .collect();
    assert!(!programs.is_empty());
    programs
}

/// A line of a failing program that has mistakes ends in `//~` and the token that each error must
/// underline, separated by `~`.
#[test]
fn each_mistake_gives_one_error_that_underlines_its_token() {
    let programs = failing_programs();
    let differing = programs.iter().filter_map(|path| {
        let marked = marked_tokens(&fs::read_to_string(path).unwrap());
        let underlined =
            underlined_tokens(&fs::read_to_string(path.with_extension("stderr")).unwrap());
        (marked != underlined)
            .then(|| format!("{path:?} marks {marked:?}, but has {underlined:?}\n"))
    });
    assert_eq!(differing.collect::<String>(), "");
}

fn marked_tokens(program: &str) -> Vec<(usize, String)> {
    let mut tokens = Vec::new();
    for (number, line) in (1..).zip(program.lines()) {
        let marks = line.split_once("//~").into_iter().flat_map(|(_, marks)| marks.split('~'));
        tokens.extend(marks.map(|token| (number, token.trim().to_owned())));
    }
    tokens.sort();
    tokens
}

fn underlined_tokens(stderr: &str) -> Vec<(usize, String)> {
    let lines: Vec<_> = stderr.lines().collect();
    let diagnostics = (0..lines.len())
        .filter(|&at| lines[at].starts_with("error") || lines[at].starts_with("warning"));
    let mut tokens: Vec<_> = diagnostics
        .map(|start| {
            let carets = start + lines[start..].iter().position(|line| line.contains('^')).unwrap();
            let (code, marks) = (lines[carets - 1], lines[carets]);
            let number = code.split('|').next().unwrap().trim().parse().unwrap();
            (number, code[marks.find('^').unwrap()..=marks.rfind('^').unwrap()].to_owned())
        })
        .collect();
    tokens.sort();
    tokens
}

/// A plain type mismatch here would be about the macros' own helper types.
#[test]
fn no_wiring_mistake_is_left_to_a_plain_type_mismatch() {
    let is_plain = |path: &PathBuf| {
        fs::read_to_string(path.with_extension("stderr")).unwrap().contains("E0308")
    };
    let mut plain: Vec<_> = failing_programs().into_iter().filter(is_plain).collect();
    plain.sort();
    let about_the_users_types = [
        "ack_token_of_another_type",
        "operator_piped_by_hand",
        "option_of_the_wrong_type",
        "route_arm_of_another_type",
        "route_pattern_of_another_type",
    ];
    assert_eq!(
        plain,
        about_the_users_types.map(|name| PathBuf::from(format!("fail/plumbing/{name}.rs")))
    );
}
