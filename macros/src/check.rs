//! From parts to a block that can be expanded.

use proc_macro2::TokenStream;

use crate::entry::{self, Entry, Shape};
use crate::mistakes::Mistakes;
use crate::options::{Options, Policy};
use crate::parse::{Kind, Part};

pub(crate) struct Block {
    pub(crate) options: Options,
    /// Rejected `let`s, kept so that entries still find their variables.
    pub(crate) lets: Vec<TokenStream>,
    pub(crate) entries: Vec<Entry>,
}

pub(crate) fn block(policy: Policy, parts: Vec<Part>, mistakes: &mut Mistakes) -> Block {
    let mut block = Block { options: Options::new(policy), lets: Vec::new(), entries: Vec::new() };
    for Part { attrs, kind } in parts {
        match kind {
            Kind::Option { name, value } => {
                for attr in attrs {
                    mistakes.add(attr, "an option cannot have attributes; make its value conditional, as in `if cfg!(…)`");
                }
                block.options.add(name, value, mistakes);
            }
            Kind::Entry(code) => block.entries.push(entry::check(attrs, code, mistakes)),
            Kind::Let(statement) => {
                let keyword = statement.clone().into_iter().next();
                mistakes.add(
                    keyword,
                    "`let` cannot be an entry; move it above the block, or bind the entries' values with `let (a, b) = concurrent!(f(), g())?`",
                );
                block.lets.push(statement);
            }
        }
    }

    let has_loop = block.entries.iter().any(|entry| matches!(entry.shape, Shape::Loop { .. }));
    if block.entries.is_empty() && block.lets.is_empty() {
        mistakes.add(
            TokenStream::new(),
            "a block needs at least one entry: an expression of type `Result`, or a `for` loop whose body is one",
        );
    } else if let Some(limit) = block.options.setting("limit").filter(|_| !has_loop) {
        mistakes.add(
            limit,
            "`limit` applies only to `for` loops, and this block has none; other entries always run at once, so remove it",
        );
    }
    block
}
