//! The links between the repository's pages. `.ci/packages` checks those of the packages.

use std::fs;
use std::path::Path;

use pulldown_cmark::{BrokenLink, Event, Options, Parser, Tag, TagEnd};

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
    let text = fs::read_to_string(page).unwrap();
    let (mut anchors, mut words) = (Vec::new(), String::new());
    for event in Parser::new(&text) {
        match event {
            Event::Start(Tag::Heading { .. }) => words.clear(),
            Event::Text(text) | Event::Code(text) => words.push_str(&text),
            Event::End(TagEnd::Heading(_)) => {
                words.retain(|it| it.is_alphanumeric() || " -_".contains(it));
                anchors.push(words.to_lowercase().replace(' ', "-"));
            }
            _ => {}
        }
    }
    anchors
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() {
    let mut pages = pages();
    pages.push("../../README.md".into());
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
