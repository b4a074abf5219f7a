//! Checks the outer form of an entry.

use syn::Attribute;

use super::task::{self, Role};
use crate::mistakes::Mistakes;
use crate::parse::{self, Form};
use crate::syntax::spans::Edges;

pub(crate) struct Entry<'a> {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) first: Edges,
    pub(crate) last: Edges,
    pub(crate) form: &'a Form,
}

impl Entry<'_> {
    /// Whether the entry is a loop, or a mistake that was meant to be a loop.
    pub(super) fn means_loop(&self) -> bool {
        let Form::Task(code) = self.form else { return true };
        task::rejected(code).is_none()
            && code.body().is_some_and(|body| task::last_loop(body, Role::Task).is_some())
    }
}

pub(super) fn check<'a>(
    attrs: &[Attribute],
    entry: &'a parse::Entry,
    mistakes: &mut Mistakes,
) -> Entry<'a> {
    let (cfgs, attrs): (Vec<Attribute>, Vec<Attribute>) =
        attrs.iter().cloned().partition(|attr| attr.path().is_ident("cfg"));
    for cfg in cfgs {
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
    Entry { attrs, first: entry.first, last: entry.last, form: &entry.form }
}
