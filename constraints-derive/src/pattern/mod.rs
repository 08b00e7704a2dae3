//! Compiles a pattern in the regex crate's syntax, both for PostgreSQL and for validation.
//!
//! Both start from one tree, in which every class is a list of code points. So neither a locale
//! nor a difference between the two syntaxes is left to disagree over.

mod automaton;
mod posix;
mod postgres;

use proc_macro2::TokenStream;
use quote::quote;
use regex_syntax::ast::{self, Ast, ClassSet, ClassSetItem};
use regex_syntax::hir::{self, Hir, HirKind, Look};

/// The arguments of `op::is_match`, or why the pattern cannot be used.
pub fn compile(source: &str) -> Result<TokenStream, String> {
    let invalid = |problem: &dyn std::fmt::Display, span: &ast::Span| {
        format!(
            "this pattern is not valid at character {}: {problem}",
            source[..span.start.offset].chars().count() + 1
        )
    };
    let mut ast = ast::parse::Parser::new()
        .parse(source)
        .map_err(|error| invalid(error.kind(), error.span()))?;
    make_classes_ascii(&mut ast)?;
    let tree = hir::translate::Translator::new()
        .translate(source, &ast)
        .map_err(|error| invalid(error.kind(), error.span()))?;
    let tree = simplified(tree)?;
    let (sql, automaton) = (postgres::write(&tree)?, automaton::build(&tree)?);
    Ok(quote!(#sql, &#automaton))
}

/// The arguments of `op::is_posix_match`, or why the pattern cannot be used.
pub fn compile_posix(source: &str, ignores_case: bool) -> Result<TokenStream, String> {
    let [surely, possibly] = posix::read(source, ignores_case)?;
    // This is for its limit on size. The server gets the user's own text.
    postgres::write(&surely)?;
    let possibly = match surely == possibly {
        true => quote!(__c::None),
        false => automaton::build(&possibly).map(|it| quote!(__c::Some(&#it)))?,
    };
    let surely = automaton::build(&surely)?;
    Ok(quote!(#source, &#surely, #possibly))
}

/// The argument of `op::like` or `op::ilike`, or why the pattern cannot be used.
pub fn check_like(source: &str, ignores_case: bool) -> Result<TokenStream, String> {
    if source.chars().rev().take_while(|c| *c == '\\').count() % 2 == 1 {
        return Err("a backslash escapes the character after it, so a pattern cannot end with one; write two".to_owned());
    }
    match source.chars().find(|c| ignores_case && posix::has_locale_case(*c)) {
        Some(c) => Err(format!(
            "whether `ilike` ignores the case of `{c}` depends on the database's locale; use `is_match` with `(?i)`"
        )),
        None => Ok(quote!(#source)),
    }
}

const NO_UNICODE_CLASSES: &str = "`\\p{..}` changes with the version of Unicode, and PostgreSQL has nothing equal; list the characters, as in `[a-zäöü]`";

fn make_classes_ascii(ast: &mut Ast) -> Result<(), &'static str> {
    match ast {
        Ast::ClassUnicode(_) => return Err(NO_UNICODE_CLASSES),
        Ast::ClassPerl(class) => {
            let span = class.span;
            let class = Ast::class_bracketed(ast::ClassBracketed {
                span,
                negated: false,
                kind: ClassSet::Item(ascii(class)),
            });
            // Under `(?i)`, `\w` would otherwise gain the Kelvin sign and the long s.
            let flags = [
                ast::FlagsItemKind::Negation,
                ast::FlagsItemKind::Flag(ast::Flag::CaseInsensitive),
            ];
            let flags =
                ast::Flags { span, items: flags.map(|kind| ast::FlagsItem { span, kind }).into() };
            *ast = Ast::group(ast::Group {
                span,
                kind: ast::GroupKind::NonCapturing(flags),
                ast: Box::new(class),
            });
        }
        Ast::ClassBracketed(class) => make_set_ascii(&mut class.kind)?,
        Ast::Repetition(inner) => make_classes_ascii(&mut inner.ast)?,
        Ast::Group(inner) => make_classes_ascii(&mut inner.ast)?,
        Ast::Alternation(inner) => inner.asts.iter_mut().try_for_each(make_classes_ascii)?,
        Ast::Concat(inner) => inner.asts.iter_mut().try_for_each(make_classes_ascii)?,
        Ast::Empty(_) | Ast::Flags(_) | Ast::Literal(_) | Ast::Dot(_) | Ast::Assertion(_) => {}
    }
    Ok(())
}

fn make_set_ascii(set: &mut ClassSet) -> Result<(), &'static str> {
    match set {
        ClassSet::Item(item) => make_item_ascii(item),
        ClassSet::BinaryOp(both) => {
            make_set_ascii(&mut both.lhs).and_then(|()| make_set_ascii(&mut both.rhs))
        }
    }
}

fn make_item_ascii(item: &mut ClassSetItem) -> Result<(), &'static str> {
    match item {
        ClassSetItem::Unicode(_) => return Err(NO_UNICODE_CLASSES),
        ClassSetItem::Perl(class) => *item = ascii(class),
        ClassSetItem::Bracketed(inner) => make_set_ascii(&mut inner.kind)?,
        ClassSetItem::Union(inner) => inner.items.iter_mut().try_for_each(make_item_ascii)?,
        ClassSetItem::Empty(_)
        | ClassSetItem::Literal(_)
        | ClassSetItem::Range(_)
        | ClassSetItem::Ascii(_) => {}
    }
    Ok(())
}

fn ascii(class: &ast::ClassPerl) -> ClassSetItem {
    let kind = match class.kind {
        ast::ClassPerlKind::Digit => ast::ClassAsciiKind::Digit,
        ast::ClassPerlKind::Space => ast::ClassAsciiKind::Space,
        ast::ClassPerlKind::Word => ast::ClassAsciiKind::Word,
    };
    ClassSetItem::Ascii(ast::ClassAscii { span: class.span, kind, negated: class.negated })
}

/// Without captures and laziness, which do not change whether text matches, and with ASCII words.
fn simplified(tree: Hir) -> Result<Hir, &'static str> {
    let each = |trees: Vec<Hir>| trees.into_iter().map(simplified).collect::<Result<Vec<_>, _>>();
    Ok(match tree.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&0) => {
            return Err("PostgreSQL's text cannot hold NUL, so this never matches");
        }
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(class) => Hir::class(class),
        HirKind::Capture(capture) => simplified(*capture.sub)?,
        HirKind::Concat(parts) => Hir::concat(each(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(each(parts)?),
        HirKind::Repetition(repeat) => Hir::repetition(hir::Repetition {
            greedy: true,
            sub: Box::new(simplified(*repeat.sub)?),
            ..repeat
        }),
        HirKind::Look(look) => Hir::look(match look {
            Look::WordUnicode => Look::WordAscii,
            Look::WordUnicodeNegate => Look::WordAsciiNegate,
            Look::WordStartUnicode => Look::WordStartAscii,
            Look::WordEndUnicode => Look::WordEndAscii,
            Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
            Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
            other => other,
        }),
    })
}
