//! Validates the parts, and builds a block that can be expanded.

mod continues;
mod control_flow;
mod entry;
mod options;
pub(crate) mod shape;
mod split;
mod stray_semicolon;

use proc_macro2::{Ident, TokenStream};
use syn::Expr;

pub(crate) use self::entry::{Entry, Loop, Shape};
pub(crate) use self::options::{Options, Policy};
pub(crate) use self::shape::Body;
use crate::mistakes::Mistakes;
use crate::parse::{Kind, Part};
use crate::syntax::code::Code;

pub(crate) struct Block {
    pub(crate) options: Options,
    /// Rejected `let` statements. They are kept so that the entries can still use their variables.
    pub(crate) lets: Vec<TokenStream>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) consumer: Option<Entry>,
}

impl Block {
    /// The user's code in the entries and the consumer, in that order.
    pub(crate) fn tasks(&mut self) -> impl Iterator<Item = &mut Code> {
        self.entries.iter_mut().chain(&mut self.consumer).flat_map(|entry| match &mut entry.shape {
            Shape::Loop(it) => vec![&mut it.items, &mut it.body],
            Shape::Expression(code) | Shape::Closure(code) | Shape::Consumer(code) => vec![code],
        })
    }
}

pub(crate) fn block(policy: Policy, parts: Vec<Part>, mistakes: &mut Mistakes) -> Block {
    let mut options = Options::new(policy);
    let mut lets = Vec::new();
    let mut entries = Vec::new();
    for Part { attrs, kind } in parts {
        match kind {
            Kind::Option { name, value } if is_named_entry(&name, &value) => {
                mistakes.add(
                    &name,
                    format!("`{name}` is not an option, and an entry cannot have a name; bind the entries' values with `let ({name}, …) = concurrent!(…)?`"),
                );
                entries.push((attrs, value));
            }
            Kind::Option { name, value } => {
                for attr in attrs {
                    mistakes.add(attr, "an option cannot have attributes; make its value conditional, as in `if cfg!(…)`");
                }
                options.add(name, value, mistakes);
            }
            Kind::Entry(code) => entries.push((attrs, code)),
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

    let entries: Vec<Entry> =
        entries.into_iter().map(|(attrs, code)| entry::check(attrs, code, mistakes)).collect();

    let has_loop = entries.iter().any(|entry| entry.means_loop);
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
    let consumer = consumer(&mut options, &entries, mistakes);
    Block { options, lets, entries, consumer }
}

fn consumer(options: &mut Options, entries: &[Entry], mistakes: &mut Mistakes) -> Option<Entry> {
    if let Some(buffer) = options.setting("buffer").filter(|_| !options.means_consumer) {
        mistakes.add(buffer, "`buffer` applies only to a consumer, and this block has none; add `in_order` or `as_completed`, or remove `buffer`");
    }
    let (name, code) = options.consumer.take()?;
    match entries {
        [Entry { shape: Shape::Loop(_), .. }] => return Some(entry::consumer(code)),
        // These mistakes have already been reported.
        [] | [Entry { means_loop: true, .. }] => {}
        _ => mistakes.add(&name, format!("`{name}` needs a `for` loop as the block's only entry; to run other entries at the same time, nest this block in another block")),
    }
    options.rejected.push(code.tokens);
    None
}

/// Whether `name = value` looks more like `user = load(id)` than like a misspelt option.
fn is_named_entry(name: &Ident, value: &Code) -> bool {
    use Expr::{Block, Call, Closure, ForLoop, MethodCall, Try};
    let is_work = match &value.tree {
        Some(Closure(closure)) => closure.inputs.is_empty(),
        tree => matches!(tree, Some(Block(_) | Call(_) | ForLoop(_) | MethodCall(_) | Try(_))),
    };
    is_work && !options::resembles(name)
}
