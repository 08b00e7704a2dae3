//! `match`, `matches!` and `if let`, as the conditions that their patterns stand for.

use proc_macro2::Span;
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{Expr, ExprMatch, ExprPath, Macro, Pat, Token};

use super::lower::{Scope, choose};
use super::operators::equality;
use super::{Node, Tree, is_constant, is_variant, ungrouped};
use crate::errors::{Checked, all};

const MATCHES_EVERYTHING: &str = "this pattern matches everything, since a lower-case name only names the value; to compare with a field, write `==`";

/// What a pattern tests; `None` if it matches everything.
type Test = Option<Tree>;

impl Scope<'_> {
    pub(super) fn matches_macro(&self, call: &Macro) -> Checked<Tree> {
        if call.path.segments.last().is_none_or(|last| last.ident != "matches") {
            return Err(self.errors.over(
                &call.path,
                "the only macro in a rule is `matches!`; for a fixed value, name a `const`",
            ));
        }
        let parse = |input: ParseStream<'_>| {
            let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let guard =
                input.parse::<Option<Token![if]>>()?.map(|_| input.parse::<Expr>()).transpose()?;
            input.parse::<Option<Token![,]>>()?;
            Ok((value, pattern, guard))
        };
        let (value, pattern, guard) = self.errors.take(call.parse_body_with(parse))?;
        let mut inner = self.clone();
        let test = inner.patterns(&self.scrutinee(&value)?, &pattern)?;
        let guard = guard.map(|guard| inner.lower(&guard)).transpose()?;
        both(pattern.span(), test, guard)
            .ok_or_else(|| self.errors.over(&pattern, MATCHES_EVERYTHING))
    }

    /// The condition of `if let`. The pattern's names stay bound in this scope.
    pub(super) fn test(&mut self, value: &Expr, pattern: &Pat) -> Checked<Tree> {
        let test = self.patterns(&self.scrutinee(value)?, pattern)?;
        test.ok_or_else(|| self.errors.over(pattern, MATCHES_EVERYTHING))
    }

    pub(super) fn arms(&self, whole: &ExprMatch) -> Checked<Tree> {
        let (span, values) = (whole.match_token.span, self.scrutinee(&whole.expr)?);
        let mut arms = all(whole.arms.iter().map(|arm| {
            let mut inner = self.clone();
            Ok((inner.patterns(&values, &arm.pat)?, inner.lower(&arm.body)?))
        }))?;
        let (mut tree, mut proof) = match arms.iter().position(|(test, _)| test.is_none()) {
            Some(last) if last + 1 < arms.len() => {
                return Err(self.errors.over(
                    &whole.arms[last + 1].pat,
                    "the arm before this one matches everything; put that one last",
                ));
            }
            Some(last) => (arms.remove(last).1, None),
            None if arms.is_empty() => return Err(self.errors.at(span, "this `match` needs arms")),
            // Only NULL gets past arms that cover every value.
            None => (Node::null(span), Some(super::coverage::proof(whole))),
        };
        for (test, value) in arms.into_iter().rev() {
            tree = choose(
                span,
                [test.unwrap_or_else(|| Node::boolean(span, true)), value, tree],
                proof.take(),
            );
        }
        Ok(tree)
    }

    /// The value that is matched, or the parts of a tuple of them.
    fn scrutinee(&self, expr: &Expr) -> Checked<Vec<Tree>> {
        match ungrouped(expr) {
            Expr::Tuple(tuple) if tuple.elems.len() > 1 => {
                all(tuple.elems.iter().map(|part| self.lower(part)))
            }
            single => Ok(vec![self.lower(single)?]),
        }
    }

    fn patterns(&mut self, values: &[Tree], pattern: &Pat) -> Checked<Test> {
        let span = pattern.span();
        match (values, pattern) {
            (_, Pat::Wild(_)) => Ok(None),
            (_, Pat::Paren(inner)) => self.patterns(values, &inner.pat),
            (_, Pat::Guard(guarded)) => {
                let test = self.patterns(values, &guarded.pat)?;
                Ok(both(span, test, Some(self.lower(&guarded.guard)?)))
            }
            (_, Pat::Or(cases)) => {
                let bound = self.bound.len();
                let tests = all(cases.cases.iter().map(|case| self.patterns(values, case)))?;
                if let Some((name, _)) = self.bound.get(bound) {
                    return Err(self.errors.at(
                        name.span(),
                        "a rule cannot name a value inside `|`; use the field itself",
                    ));
                }
                Ok(tests
                    .into_iter()
                    .collect::<Option<Vec<Tree>>>()
                    .map(|tests| Node::any(span, tests)))
            }
            ([value], _) => self.pattern(value, pattern),
            (_, Pat::Tuple(parts)) if parts.elems.len() == values.len() => {
                let tests = all(values
                    .iter()
                    .zip(&parts.elems)
                    .map(|(value, part)| self.pattern(value, part)))?;
                Ok(tests.into_iter().fold(None, |so_far, test| both(span, so_far, test)))
            }
            _ => Err(self
                .errors
                .over(pattern, format!("expected a tuple of {} patterns", values.len()))),
        }
    }

    pub(super) fn pattern(&mut self, value: &Tree, pattern: &Pat) -> Checked<Test> {
        let span = pattern.span();
        let test = |function| Node::test(span, function, [value.clone()]);
        if let Some(constant) = self.constant_pattern(pattern) {
            return Ok(Some(equality(value.span, true, value, &constant?)));
        }
        match pattern {
            Pat::Wild(_) | Pat::Paren(_) | Pat::Guard(_) | Pat::Or(_) => self.patterns(std::slice::from_ref(value), pattern),
            Pat::Reference(inner) => self.pattern(value, &inner.pat),
            Pat::Type(inner) => self.pattern(value, &inner.pat),
            Pat::Ident(name) if name.ident == "None" => Ok(Some(test("is_none"))),
            Pat::Ident(name) => {
                self.bound.push((name.ident.clone(), value.clone()));
                name.subpat.as_ref().map_or(Ok(None), |(_, inner)| self.pattern(value, inner))
            }
            Pat::Range(range) => self.in_range(value.span, value, range).map(Some),
            Pat::TupleStruct(some) if is_variant(&some.path, "Some") && some.elems.len() == 1 => {
                match self.constant_pattern(&some.elems[0]) {
                    Some(constant) => Ok(Some(equality(span, true, value, &Node::some(constant?)))),
                    None => Ok(both(span, Some(test("is_some")), self.pattern(value, &some.elems[0])?)),
                }
            }
            _ => Err(self.errors.over(pattern, "a rule's patterns are literals, constants, variants, ranges, `Some(..)`, `None` and `_`")),
        }
    }

    fn constant_pattern(&self, pattern: &Pat) -> Option<Checked<Tree>> {
        match pattern {
            Pat::Lit(literal) => Some(self.literal(&literal.lit, false)),
            Pat::Path(path) => Some(self.path(path)),
            Pat::Ident(name) if name.ident != "None" => {
                let path =
                    ExprPath { attrs: Vec::new(), qself: None, path: name.ident.clone().into() };
                is_constant(&path.path).then(|| self.path(&path))
            }
            _ => None,
        }
    }
}

fn both(span: Span, left: Test, right: Test) -> Test {
    match (left, right) {
        (Some(left), Some(right)) => Some(Node::logic(span, "and", [left, right])),
        (left, right) => left.or(right),
    }
}
