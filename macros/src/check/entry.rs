//! Checks the outer form of an entry.

use super::task::{self, Role};
use crate::mistakes::Mistakes;
use crate::parse::{Entry, Form};

pub(super) fn check(entry: &Entry, mistakes: &mut Mistakes) {
    if let Some(name) = &entry.name {
        mistakes.add(
            name,
            format!("`{name}` is not an option, and an entry cannot have a name; bind the entries' values with `let ({name}, …) = concurrent!(…)?`"),
        );
    }
    for cfg in entry.attrs.iter().filter(|attr| attr.path().is_ident("cfg")) {
        mistakes.add(
            cfg,
            "`#[cfg]` cannot remove an entry, because that would change the block's type; put the attribute inside the entry, or write `if cfg!(…)`",
        );
    }
    if let Some(trailer) = &entry.trailer {
        mistakes.add(trailer, "the loop's `Result` is returned by the whole block; move this after the block, as in `concurrent!(for … { … })?`");
    }
    match &entry.form {
        Form::Loop(it) if !it.has_body => mistakes.add(
            &it.keyword,
            "a loop needs a body in braces, as in `for item in items { work(item) }`",
        ),
        _ => {}
    }
}

/// Whether the entry is a loop, or a mistake that was meant to be a loop.
pub(super) fn means_loop(entry: &Entry) -> bool {
    let Form::Task(code) = &entry.form else { return true };
    task::rejected(code).is_none()
        && code.body().is_some_and(|body| task::last_loop(body, Role::Task).is_some())
}
