//! The manual's links, and the three lists of its pages.

use std::fs;
use std::path::{Path, PathBuf};

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn pages() -> Vec<PathBuf> {
    let files = fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// A page without its fenced blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("\n```").step_by(2).collect()
}

fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect()
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let (mut links, mut broken) = (0, Vec::new());
    for page in pages().into_iter().chain([checkout().join("README.md")]) {
        let prose = prose(&page);
        let targets = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !file.exists() || !(anchor.is_empty() || anchors(&file).contains(&anchor.into())) {
                broken.push(format!("{}: {target}", page.display()));
            }
            links += 1;
        }
    }
    assert!(links > 0 && broken.is_empty(), "of {links} links, these are broken: {broken:#?}");
}

#[test]
fn every_page_is_in_the_readme_the_api_reference_and_the_doctests() {
    let lists = ["README.md", "recipience/src/manual.rs", "tests/manual.rs"];
    let texts = lists.map(|list| fs::read_to_string(checkout().join(list)).unwrap());
    for page in pages() {
        let file = page.file_name().unwrap().to_str().unwrap();
        // `manual.js` finds a page's module by this rule.
        let module = file.trim_end_matches(".md").replace('-', "_");
        let entries = [
            format!("](docs/{file}) |"),
            format!(" {module}: \"{file}\""),
            format!(" {module}: \"docs/{file}\""),
        ];
        for ((list, text), entry) in lists.iter().zip(&texts).zip(entries) {
            assert!(text.contains(&entry), "{list} should have `{entry}`");
        }
    }
}
