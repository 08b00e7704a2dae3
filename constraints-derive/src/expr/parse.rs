//! Tokens to a Rust expression, with advice where they are SQL or Python instead.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::Expr;

use crate::errors::{Checked, Errors};

// Parsing recurses, so these are checked first: past them the compiler's stack could overflow.
const DEEPEST_NESTING: usize = 64;
/// Operators and operands. Each is a `let` and so a scope, over which the compiler recurses too.
pub const MOST_PARTS: usize = 2500;
const MOST_SIGNS_IN_A_ROW: usize = 64;

const FOREIGN_WORDS: &[(&str, &str)] = &[
    ("and", "write `&&`"),
    ("or", "write `||`"),
    ("between", "write `(low..=high).contains(&value)`"),
    ("is", "write `value.is_none()` or `value.is_some()`"),
    ("in", "write `[a, b].contains(&value)`"),
    ("like", "write `text.like(\"a%\")`"),
    ("ilike", "write `text.ilike(\"a%\")`"),
    ("not", "write `!`"),
];

pub fn parse(tokens: TokenStream, errors: &Errors) -> Checked<Expr> {
    measure(tokens.clone(), 0, &mut 0).map_err(|(span, message)| errors.at(span, message))?;
    syn::parse2(tokens.clone()).map_err(|error| {
        let (span, message) = foreign_syntax(tokens.clone()).unwrap_or_else(|| match error.to_string() {
            text if text.contains("chained") => {
                (error.span(), "comparisons cannot be chained; write `(low..=high).contains(&value)`, or join them with `&&`".to_owned())
            }
            text if text.contains("end of input") => {
                let last = tokens.into_iter().last().map_or(error.span(), |last| last.span());
                (last, "the expression ends too early; something must follow this".to_owned())
            }
            text if text.starts_with("unexpected token") => (error.span(), "expected an operator or a comma before this".to_owned()),
            text => (error.span(), text),
        });
        errors.at(span, message)
    })
}

pub fn too_long() -> String {
    format!(
        "a rule can have {MOST_PARTS} operators and values; split it into several rules, or make a long list a `const`"
    )
}

fn measure(tokens: TokenStream, depth: usize, operators: &mut usize) -> Result<(), (Span, String)> {
    let too_deep = |span| {
        Err((
            span,
            format!("a rule can nest {DEEPEST_NESTING} levels deep; split it into several rules"),
        ))
    };
    let mut signs = 0;
    for token in tokens {
        signs = if matches!(token, TokenTree::Punct(_)) { signs + 1 } else { 0 };
        match &token {
            TokenTree::Group(group) if depth == DEEPEST_NESTING => {
                return too_deep(group.span_open());
            }
            TokenTree::Group(group) => measure(group.stream(), depth + 1, operators)?,
            _ if signs > MOST_SIGNS_IN_A_ROW => return too_deep(token.span()),
            TokenTree::Punct(punct) if signs == 1 && !matches!(punct.as_char(), ',' | ':') => {
                *operators += 1
            }
            TokenTree::Ident(word) if word == "as" || word == "if" => *operators += 1,
            _ => {}
        }
        if *operators > MOST_PARTS {
            return Err((token.span(), too_long()));
        }
    }
    Ok(())
}

fn foreign_syntax(tokens: TokenStream) -> Option<(Span, String)> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    (0..tokens.len()).find_map(|index| match &tokens[index..] {
        [TokenTree::Group(group), ..] => foreign_syntax(group.stream()),
        [TokenTree::Punct(less), TokenTree::Punct(greater), ..]
            if (less.as_char(), greater.as_char()) == ('<', '>') =>
        {
            Some((less.span(), "rules are Rust, which has no `<>`; write `!=`".to_owned()))
        }
        [TokenTree::Ident(word), TokenTree::Ident(ty), TokenTree::Punct(less), ..] if word == "as" && less.as_char() == '<' => {
            Some((less.span(), format!("Rust reads `{ty} <` as the start of a generic type; write `(value as {ty}) < ..`")))
        }
        [TokenTree::Ident(word), _, ..] => {
            let (_, advice) = FOREIGN_WORDS
                .iter()
                .find(|(foreign, _)| word.to_string().eq_ignore_ascii_case(foreign))?;
            Some((word.span(), format!("rules are Rust, which has no `{word}` operator; {advice}")))
        }
        _ => None,
    })
}
