//! The operators that a rule writes as methods.

use constraints_core::sql::expression::Binary;
use sqlparser::ast::{BinaryOperator as Operator, Expr};

use super::{Kind, Precedence, Term, Translator, pattern};

impl Translator<'_> {
    pub(super) fn operator(&self, left: Term, operator: &Operator, right: &Expr) -> Option<Term> {
        let right = self.term(right)?;
        let (method, kind, operator) = match (&left.kind, operator, &right.kind) {
            (Kind::Text, Operator::StringConcat, Kind::Text) if left.constant.is_none() => {
                let rust = format!(
                    "{} + {}",
                    left.operand(Precedence::Sum),
                    right.operand(Precedence::Product)
                );
                let tree = Binary::Concatenate.of(left.tree, right.tree);
                return self.respell(Some(Term::new(rust, Precedence::Sum, tree, Kind::Text)));
            }
            (Kind::Text, _, Kind::Text) => return matching(left, operator, right),
            (Kind::Json, Operator::Arrow, Kind::Text) => ("get", Kind::Json, Binary::JsonField),
            (Kind::Json, Operator::LongArrow, Kind::Text) => {
                ("get_text", Kind::Text, Binary::JsonFieldText)
            }
            (Kind::Json, Operator::Question, Kind::Text) => {
                ("has_key", Kind::Boolean, Binary::JsonHasKey)
            }
            (Kind::Range(_, ty), Operator::PGOverlap, other) if *other == left.kind => {
                ("overlaps", Kind::Boolean, Binary::Overlaps(*ty))
            }
            (Kind::Range(_, ty), Operator::AtArrow, other) if *other == left.kind => {
                ("contains", Kind::Boolean, Binary::ContainsAll(*ty))
            }
            (Kind::Range(element, _), Operator::AtArrow, other) if *other == **element => {
                ("contains", Kind::Boolean, Binary::RangeContains(other.column_type()?))
            }
            _ => return None,
        };
        self.respell(left.with(method, right, kind, operator))
    }
}

fn matching(text: Term, operator: &Operator, pattern: Term) -> Option<Term> {
    use Operator::*;
    let source = pattern.constant.as_deref()?;
    let (method, node, is_taken) = match operator {
        PGLikeMatch | PGNotLikeMatch => ("like", Binary::Like, pattern::is_like(source, false)),
        PGILikeMatch | PGNotILikeMatch => {
            ("ilike", Binary::LikeIgnoringCase, pattern::is_like(source, true))
        }
        PGRegexMatch | PGRegexNotMatch => {
            ("is_posix_match", Binary::Matches, pattern::is_regex(source, false))
        }
        PGRegexIMatch | PGRegexNotIMatch => (
            "is_posix_match_ignoring_case",
            Binary::MatchesIgnoringCase,
            pattern::is_regex(source, true),
        ),
        _ => return None,
    };
    let negates =
        matches!(operator, PGNotLikeMatch | PGNotILikeMatch | PGRegexNotMatch | PGRegexNotIMatch);
    text.with(method, pattern, Kind::Boolean, node).filter(|_| is_taken)?.negated_if(negates)
}
