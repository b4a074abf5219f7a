//! Checks a block's options.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Error, Expr, LitInt, Type};

use crate::mistakes::Mistakes;
use crate::syntax::option_names::{OPTIONS, nearest};
use crate::syntax::tokens::{is_one_of, is_punct, ungroup};

pub(super) const CONSUMERS: [&str; 2] = ["in_order", "as_completed"];
const NOT_IN_RACE: [&str; 4] = ["on_error", "in_order", "as_completed", "buffer"];

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Policy {
    #[default]
    FirstError,
    Collect,
    Race,
}

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) policy: Policy,
    pub(crate) error: Option<TokenStream>,
    /// Whether the value of `error` is not a type. The field `error` then holds the message.
    pub(crate) has_invalid_error: bool,
    /// The options that have a value at run time, in source order. Each has the same name as the
    /// method of the runtime that sets it.
    pub(crate) settings: Vec<(Ident, TokenStream)>,
    /// Whether there is a consumer, or a rejected option that was meant to be a consumer.
    pub(crate) means_consumer: bool,
    /// The values of rejected options. They are emitted so that their variables still count as
    /// used.
    pub(crate) rejected: Vec<TokenStream>,
    /// The name of the `on_error` option, if its value is `cancel`.
    cancel_on_error: Option<Ident>,
    seen: Vec<Ident>,
}

impl Options {
    pub(crate) fn new(policy: Policy) -> Self {
        Self { policy, ..Self::default() }
    }

    pub(crate) fn setting(&self, wanted: &str) -> Option<&Ident> {
        self.settings.iter().map(|(name, _)| name).find(|name| *name == wanted)
    }

    pub(crate) fn has(&self, wanted: &str) -> bool {
        self.seen.iter().any(|name| name == wanted)
    }

    /// Whether the macro that was called, `concurrent!` or `race!`, has this option.
    pub(crate) fn offers(&self, option: &str) -> bool {
        !NOT_IN_RACE.contains(&option) || self.policy != Policy::Race
    }

    /// Returns the option that makes the block convert `Cancelled` into its error type, if any.
    pub(crate) fn interruption(&self) -> Option<&Ident> {
        self.fail_fast().or(self.setting("timeout")).or(self.setting("cancel"))
    }

    /// Returns the `on_error` option, if the block has `on_error = cancel` and a consumer.
    pub(crate) fn fail_fast(&self) -> Option<&Ident> {
        self.cancel_on_error.as_ref().filter(|_| self.has_consumer())
    }

    fn has_consumer(&self) -> bool {
        CONSUMERS.iter().any(|consumer| self.has(consumer))
    }

    /// Returns whether the option is allowed in this block. The caller keeps the value of a consumer.
    pub(super) fn add(&mut self, name: Ident, value: TokenStream, mistakes: &mut Mistakes) -> bool {
        self.means_consumer |= nearest(&name).is_some_and(|meant| CONSUMERS.contains(&meant));
        if let Some(message) = self.objection(&name, &value) {
            mistakes.add(&name, message);
            self.keep_rejected(&name, value);
            return false;
        }
        self.seen.push(name.clone());
        if name == "error" && is_no_type(&value) {
            // The compiler reports nothing more about a type that has an error in it.
            let message = "`error` takes a type, as in `error = std::io::Error`; it names the type that the tasks' errors convert into";
            let message = Error::new_spanned(&value, message).into_compile_error();
            self.has_invalid_error = true;
            self.error = Some(quote!([(); #message]));
            self.rejected.extend(syn::parse2::<Expr>(value.clone()).is_ok().then_some(value));
        } else if name == "error" {
            self.error = Some(value);
        } else if name == "on_error" {
            match text_of(&value).as_str() {
                "cancel" => self.cancel_on_error = Some(name),
                "collect" => self.policy = Policy::Collect,
                _ => mistakes.add(
                    value,
                    "expected `cancel`, to cancel the block at the first error, or `collect`, to run every task and return every error",
                ),
            }
        } else if name == "pool" && !cfg!(feature = "pool") {
            mistakes.add(name, "`pool` needs a cargo feature: add `features = [\"pool\"]` to the concurrent-block dependency");
            self.rejected.push(value);
        } else if !is_one_of(&name, &CONSUMERS) {
            if name == "limit" && is_zero(&value) {
                mistakes.add(&value, "`limit` must be at least 1; for no limit, remove the option");
            }
            self.settings.push((name, value));
        }
        true
    }

    /// Keeps the value of a rejected option, because dropping the value could cause a second
    /// message.
    fn keep_rejected(&mut self, name: &Ident, value: TokenStream) {
        match nearest(name) {
            Some("error") => {
                if self.error.is_none() && syn::parse2::<Type>(value.clone()).is_ok() {
                    self.error = Some(value);
                }
            }
            // The value is `cancel` or `collect`, which is not an expression.
            Some("on_error") => {}
            _ => {
                if syn::parse2::<Expr>(value.clone()).is_ok() {
                    self.rejected.push(value);
                }
            }
        }
    }

    /// Returns the error message if the option is not allowed here.
    fn objection(&self, name: &Ident, value: &TokenStream) -> Option<String> {
        let Some((option, example)) = OPTIONS.iter().find(|(known, _)| name == known) else {
            return Some(self.unknown(name));
        };
        let after = |one: &str, other: &str| name == one && self.has(other);
        let beside = |one: &str, other: &str| after(one, other) || after(other, one);
        let collects =
            self.policy == Policy::Collect || (name == "on_error" && text_of(value) == "collect");
        Some(if name == "on_error" && self.policy == Policy::Race {
            "`race!` has no `on_error` option, because an error does not cancel a race; remove this option".to_owned()
        } else if !self.offers(option) {
            format!(
                "`race!` has no `{name}` option, because it returns only one value; to see each result, use `concurrent!` with `as_completed`"
            )
        } else if self.seen.contains(name) && name == "limit" {
            "`limit` is set twice, but all the loops of a block have the same limit; remove one of them, or nest blocks to give each loop its own limit".to_owned()
        } else if self.seen.contains(name) {
            format!("`{name}` is set twice; remove one of them")
        } else if value.is_empty() {
            format!("`{name}` needs a value, as in `{name} = {example}`")
        } else if beside("in_order", "as_completed") {
            "a block can have only one consumer; keep either `in_order` or `as_completed`"
                .to_owned()
        } else if let Some(consumer) =
            CONSUMERS.iter().find(|consumer| collects && beside(consumer, "on_error"))
        {
            format!(
                "`on_error = collect` and `{consumer}` cannot be combined; to let the consumer receive every error, remove `on_error`, or to stop at the first error, write `on_error = cancel`"
            )
        } else if beside("pool", "stack_size") {
            "`pool` and `stack_size` cannot be combined; set the stack size on the pool, with `Pool::new().stack_size(…)`"
                .to_owned()
        } else {
            return None;
        })
    }

    fn unknown(&self, name: &Ident) -> String {
        let nearest = nearest(name).filter(|option| self.offers(option));
        let rest = OPTIONS
            .iter()
            .map(|(option, _)| *option)
            .filter(|option| self.offers(option) && Some(*option) != nearest);
        let rest = rest.map(|option| format!("`{option}`")).collect::<Vec<_>>().join(", ");
        match nearest {
            Some(nearest) => {
                format!(
                    "unknown option `{name}`; did you mean `{nearest}`? The other options are {rest}"
                )
            }
            None => format!("unknown option `{name}`; the options are {rest}"),
        }
    }
}

fn text_of(value: &TokenStream) -> String {
    ungroup(value.clone()).to_string()
}

/// Whether `value` is certainly not a type. Anything else that does not parse is left to the compiler,
/// because it may be half typed, or newer than `syn`.
fn is_no_type(value: &TokenStream) -> bool {
    let count = |wanted: char| value.clone().into_iter().filter(|it| is_punct(it, wanted)).count();
    syn::parse2::<Type>(value.clone()).is_err()
        && (syn::parse2::<Expr>(value.clone()).is_ok() || count('<') > count('>'))
}

fn is_zero(value: &TokenStream) -> bool {
    syn::parse2::<LitInt>(value.clone()).is_ok_and(|literal| literal.base10_digits() == "0")
}
