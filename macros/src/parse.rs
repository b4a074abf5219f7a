//! From tokens to parts: options and entries, as written.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Expr, Stmt, Token, Type};

use crate::mistakes::Mistakes;
use crate::tokens::{is_punct, take, ungroup};

pub(crate) struct Part {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    /// `name = value`. The value is a type for `error`, and may be empty.
    Option { name: Ident, value: TokenStream },
    /// An entry. One that does not parse is passed on for the compiler to judge: it may
    /// be half typed, or newer than this parser.
    Entry(TokenStream),
    /// A `let`, without its semicolon.
    Let(TokenStream),
}

/// The tokens up to a `,` or `;`, and that separator.
struct Chunk {
    tokens: TokenStream,
    separator: Option<TokenTree>,
}

pub(crate) fn parts(input: TokenStream, mistakes: &mut Mistakes) -> Vec<Part> {
    let chunks = split(input);
    let mut rest = chunks.as_slice();
    let mut parts = Vec::new();
    while let [first, ..] = rest {
        let (count, found) =
            shortest_parse(rest).unwrap_or_else(|| (1, vec![unparsed(&first.tokens, mistakes)]));
        let separator = &rest[count - 1].separator;
        match found.last() {
            None => mistakes.add(separator, "expected an entry or an option before this"),
            Some((_, Part { kind: Kind::Let(_), .. })) => {}
            Some(_) if separator.as_ref().is_some_and(|token| is_punct(token, ';')) => mistakes
                .add(
                    separator,
                    "expected `,`, found `;`: commas separate the entries and options of a block",
                ),
            Some(_) => {}
        }
        for (start, _) in found.iter().skip(1) {
            mistakes.add(
                start,
                "expected `,` before this: commas separate the entries and options of a block",
            );
        }
        parts.extend(found.into_iter().map(|(_, part)| part));
        rest = &rest[count..];
    }
    parts
}

fn split(input: TokenStream) -> Vec<Chunk> {
    let mut tokens = input.into_iter().peekable();
    let mut chunks = Vec::new();
    while tokens.peek().is_some() {
        let in_chunk = |token: &TokenTree| !is_punct(token, ',') && !is_punct(token, ';');
        let chunk = std::iter::from_fn(|| tokens.next_if(in_chunk)).collect();
        chunks.push(Chunk { tokens: ungroup(chunk), separator: tokens.next() });
    }
    chunks
}

/// A part and its first token.
type Found = (Option<TokenTree>, Part);

/// Parses as few chunks as make sense together, and says how many that took. A comma
/// may belong to a part, as in `f::<A, B>()`. There are several parts if one is missing.
fn shortest_parse(chunks: &[Chunk]) -> Option<(usize, Vec<Found>)> {
    let sequence = |input: ParseStream<'_>| {
        let mut found = Vec::new();
        while let Some((start, _)) = input.cursor().token_tree() {
            found.push((Some(start), part(input)?));
        }
        Ok(found)
    };
    let mut tokens = TokenStream::new();
    chunks.iter().zip(1..).find_map(|(chunk, count)| {
        chunk.tokens.to_tokens(&mut tokens);
        let found = sequence.parse2(tokens.clone());
        chunk.separator.to_tokens(&mut tokens);
        Some((count, found.ok()?))
    })
}

fn part(input: ParseStream<'_>) -> syn::Result<Part> {
    let attrs = input.call(Attribute::parse_outer)?;
    let kind = if let Some(name) = option_name(input)? {
        let value = if input.is_empty() {
            TokenStream::new()
        } else if name == "error" {
            take::<Type>(input)?
        } else {
            take::<Expr>(input)?
        };
        Kind::Option { name, value }
    } else if input.peek(Token![let]) {
        let statement: TokenStream = input.parse()?;
        syn::parse2::<Stmt>(quote!(#statement;))?;
        Kind::Let(statement)
    } else {
        Kind::Entry(take::<Expr>(input)?)
    };
    Ok(Part { attrs, kind })
}

/// Takes `name =`, if that is next. An assignment is never a `Result`, so no entry
/// starts that way.
fn option_name(input: ParseStream<'_>) -> syn::Result<Option<Ident>> {
    if !(input.peek(syn::Ident) && input.peek2(Token![=])) || input.peek2(Token![==]) {
        return Ok(None);
    }
    let name = input.parse()?;
    input.parse::<Token![=]>()?;
    Ok(Some(name))
}

/// Keeps as much shape as it can of a chunk that does not parse.
fn unparsed(tokens: &TokenStream, mistakes: &mut Mistakes) -> Found {
    let keep = |input: ParseStream<'_>| {
        let attrs = input.call(Attribute::parse_outer)?;
        let kind = match option_name(input)? {
            Some(name) => Kind::Option { name, value: input.parse()? },
            None if input.peek(syn::Ident)
                && input.peek2(Token![:])
                && !input.peek2(Token![::]) =>
            {
                let (name, colon): (Ident, Token![:]) = (input.parse()?, input.parse()?);
                mistakes.add(
                    colon,
                    format!("expected `=`, found `:`: an option is written `{name} = …`"),
                );
                Kind::Option { name, value: input.parse()? }
            }
            None if input.peek(Token![let]) => Kind::Let(input.parse()?),
            None => Kind::Entry(input.parse()?),
        };
        Ok(Part { attrs, kind })
    };
    let whole = |_| Part { attrs: Vec::new(), kind: Kind::Entry(tokens.clone()) };
    (None, keep.parse2(tokens.clone()).unwrap_or_else(whole))
}
