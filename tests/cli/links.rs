//! What the manual points to must exist: pages, headings and files of the source.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each page, and each text in it that the pattern's group captures.
fn mentions(pattern: &str) -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|it| it == "md")).chain([root().join("README.md")]);
    let (pattern, mut found) = (Regex::new(pattern).unwrap(), Vec::new());
    for page in pages {
        let text = fs::read_to_string(&page).unwrap();
        found.extend(pattern.captures_iter(&text).map(|captures| (page.clone(), captures[1].to_owned())));
    }
    assert!(!found.is_empty());
    found
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let as_anchor = |heading: &str| {
        heading
            .trim()
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
            .replace(' ', "-")
    };
    let text = fs::read_to_string(page).unwrap();
    text.lines().filter(|line| line.starts_with('#')).any(|line| as_anchor(line.trim_start_matches('#')) == anchor)
}

#[test]
fn each_link_leads_somewhere() {
    let mut links = mentions(r"\]\(([\w./#-]+)\)");
    links.retain(|(page, link)| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
        !target.exists() || !(anchor.is_empty() || has_heading(&target, anchor))
    });
    assert_eq!(links, []);
}

#[test]
fn each_path_into_the_source_exists() {
    let mut paths = mentions(r"`((?:benches|cache|dataguide|examples|fuzz|python|query|src|storage|tests)/[\w./-]*)`");
    paths.retain(|(_, path)| !root().join(path).exists());
    assert_eq!(paths, []);
}
