//! The links between the repository's pages. `.ci/packages` checks those of the packages.

use std::fs;
use std::path::Path;

use pulldown_cmark::{BrokenLink, Event, Options, Parser, Tag};

use crate::sections::sections;
use crate::tests::pages;

/// Where the links of a page lead. A reference that is not defined fails the test.
fn targets(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let undefined = |link: BrokenLink<'_>| panic!("{page:?} does not define {}", link.reference);
    let events =
        Parser::new_with_broken_link_callback(&text, Options::ENABLE_TABLES, Some(undefined));
    let target = |event| match event {
        Event::Start(Tag::Link { dest_url, .. }) => Some(dest_url.into_string()),
        _ => None,
    };
    events.filter_map(target).collect()
}

/// What may follow the `#` in a link to the page: one name for each heading.
fn anchors(page: &Path) -> Vec<String> {
    sections(&fs::read_to_string(page).unwrap()).into_iter().map(|it| it.anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() {
    let mut pages = pages();
    pages.extend([
        "../../README.md".into(),
        "../../CONTRIBUTING.md".into(),
        "../../CHANGELOG.md".into(),
    ]);
    let mut checked = 0;
    for page in pages {
        for target in targets(&page) {
            let (path, anchor) = target.split_once('#').unwrap_or((&target, ""));
            let file = if path.is_empty() { page.clone() } else { page.with_file_name(path) };
            assert!(file.is_file(), "{page:?}: {target}");
            let has_anchor = anchor.is_empty() || anchors(&file).iter().any(|it| it == anchor);
            assert!(has_anchor, "{page:?}: {target}");
            checked += 1;
        }
    }
    assert!(checked > 0);
}
