//! Validates the parts of a block, and sorts them into a [`Block`]. This step does not edit the
//! user's code.
//!
//! Most mistakes are reported in front of the expansion. A mistake inside a task has to be reported
//! in place of the faulty code, so [`task`] only recognises those mistakes, and `rewrite` inserts
//! their messages.

mod entry;
mod options;
pub(crate) mod task;

use proc_macro2::{Ident, TokenStream};

use self::options::CONSUMERS;
pub(crate) use self::options::{Options, Policy};
use crate::mistakes::Mistakes;
use crate::parse::{Entry, Form, Kind, Part};
use crate::syntax::tokens::is_one_of;

pub(crate) struct Block {
    pub(crate) options: Options,
    /// Rejected `let` statements. They are kept so that the entries can still use their variables.
    pub(crate) lets: Vec<TokenStream>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) consumer: Option<Entry>,
}

pub(crate) fn block(policy: Policy, parts: Vec<Part>, mistakes: &mut Mistakes) -> Block {
    let mut options = Options::new(policy);
    let mut lets = Vec::new();
    let mut entries = Vec::new();
    let mut consumer = None;
    for Part { attrs, kind } in parts {
        match kind {
            Kind::Option { name, value } => {
                for attr in attrs {
                    mistakes.add(attr, "an option cannot have attributes; make its value conditional, as in `if cfg!(…)`");
                }
                let is_allowed = options.add(name.clone(), value.tokens().clone(), mistakes);
                if is_allowed && is_one_of(&name, &CONSUMERS) {
                    consumer = Some((name, value));
                }
            }
            Kind::Entry(entry) => {
                let entry = Entry { attrs, ..entry };
                entry::check(&entry, mistakes);
                entries.push(entry);
            }
            Kind::Let(statement) => {
                let keyword = statement.clone().into_iter().next();
                mistakes.add(
                    keyword,
                    "`let` cannot be an entry; move it above the block, or bind the entries' values with `let (a, b) = concurrent!(f(), g())?`",
                );
                lets.push(statement);
            }
        }
    }

    let has_loop = entries.iter().any(entry::means_loop);
    if entries.is_empty() && lets.is_empty() && options.rejected.is_empty() {
        mistakes.add(
            TokenStream::new(),
            "a block needs at least one entry: an expression of type `Result`, or a `for` loop",
        );
    } else if let Some(limit) = options.setting("limit").filter(|_| !has_loop) {
        mistakes.add(
            limit,
            "`limit` applies only to `for` loops, and this block has none; other entries always run concurrently, so remove `limit`",
        );
    }
    if let Some(buffer) = options.setting("buffer").filter(|_| !options.means_consumer) {
        mistakes.add(buffer, "`buffer` applies only to a consumer, and this block has none; add `in_order` or `as_completed`, or remove `buffer`");
    }
    let consumer = match consumer {
        Some((name, code)) if can_feed(&entries, &name, mistakes) => Some(Entry::consumer(code)),
        Some((_, code)) => {
            options.rejected.push(code.tokens().clone());
            None
        }
        None => None,
    };
    Block { options, lets, entries, consumer }
}

/// Whether `entries` are the single loop that the option `consumer` needs.
fn can_feed(entries: &[Entry], consumer: &Ident, mistakes: &mut Mistakes) -> bool {
    match entries {
        [Entry { form: Form::Loop(_), .. }] => return true,
        // These mistakes have their own messages.
        [] => {}
        [only] if entry::means_loop(only) => {}
        _ => mistakes.add(consumer, format!("`{consumer}` needs a `for` loop as the block's only entry; to run other entries at the same time, nest this block in another block")),
    }
    false
}
