//! Makes a rule mean the same whatever a column's type or collation would make of its operators.
//!
//! `char(n)` pads, `citext` ignores case, a collation changes case and equality, and `json`, an
//! array of `varchar` and a domain over an enum lack operators. So a rule reads such a column as
//! the type of its kind, and by its bytes.

use crate::eval::facts::Facts;
use crate::sql::expression::{Binary, Collation, Leaf, Measure, Node, Unary, Variadic};
use crate::sql::{BaseType, ColumnType, Expression, Limit};

/// `facts` gives those of a column by its name.
pub fn converted(rule: &Expression, facts: impl Fn(&str) -> Option<Facts>) -> Expression {
    let of_column = |it: &Expression| match bare(it).node() {
        Node::Leaf(Leaf::Column(_, name)) => facts(name),
        _ => None,
    };
    // An index serves a query only if they spell its condition alike.
    let beside = |column: &Expression, constants: &[Expression]| match of_column(column) {
        Some(facts) if constants.iter().all(|it| equals_alike(&facts, it)) => bare(column).clone(),
        _ => column.clone(),
    };
    let converted = rule.fold(|node: Node<Expression>| match node {
        Node::Leaf(Leaf::Column(_, ref name)) if let Some(facts) = facts(name) => {
            let column = Expression::from(node);
            let cast = computed_as(&facts).map(|ty| Unary::Underlying(ty).of(column.clone()));
            let column = cast.unwrap_or(column);
            if facts.collated().is_some() { bytewise(column) } else { column }
        }
        Node::Unary(
            operator @ (Unary::IsSome | Unary::ArrayLength | Unary::Count(Measure::Elements)),
            column,
        ) => operator.of(bare(&column).clone()),
        Node::Variadic(Variadic::CountSome, first, rest) => {
            Variadic::CountSome.of(bare(&first).clone(), rest.iter().map(bare).cloned())
        }
        Node::Unary(operator @ (Unary::Count(_) | Unary::ChangeAsciiCase(_)), text) => {
            operator.of(uncollated(&text).clone())
        }
        Node::Unary(operator @ Unary::ChangeCase(_), text) if is_collated(&text) => {
            bytewise(operator.of(by_default(&text)))
        }
        Node::Binary(operator @ Binary::Compare(how, _), [column, constant])
            if !how.is_ordering() =>
        {
            operator.of(beside(&column, std::slice::from_ref(&constant)), constant)
        }
        Node::Binary(
            operator @ (Binary::LikeIgnoringCase | Binary::MatchesIgnoringCase),
            [text, pattern],
        ) if is_collated(&text) => operator.of(by_default(&text), pattern),
        Node::Variadic(Variadic::In, column, constants) => {
            Variadic::In.of(beside(&column, &constants), constants)
        }
        node => node.into(),
    });
    uncollated(&converted).clone()
}

/// Whether the column's own `=` says other than its kind's does, or does not exist.
pub fn has_other_equality(facts: &Facts) -> bool {
    let base = facts.underlying.base;
    matches!(base, BaseType::CITEXT | BaseType::JSON)
        || base.as_written().is_some()
        || facts.may_be_nondeterministic()
}

/// The type that the column must be cast to, if any.
fn computed_as(facts: &Facts) -> Option<ColumnType> {
    let ColumnType { base, limit, array } = facts.underlying;
    let is_enum = base.qualified_name().is_some();
    let is_other_text = matches!(base, BaseType::BPCHAR | BaseType::CITEXT | BaseType::JSON)
        || base.as_written().is_some()
        || (array && matches!(limit, Some(Limit::Varchar(_) | Limit::AnyVarchar)));
    if is_other_text {
        Some(ColumnType { array, ..ColumnType::of(BaseType::TEXT) })
    } else if is_enum {
        facts.is_domain.then_some(facts.underlying)
    } else {
        (array && (facts.is_domain || base != facts.carrier.base)).then_some(facts.carrier)
    }
}

/// Whether the column as it is equals this constant exactly when its text does.
fn equals_alike(facts: &Facts, constant: &Expression) -> bool {
    let Node::Leaf(Leaf::Literal(ty, text)) = constant.node() else { return false };
    let is_padded = facts.underlying.base == BaseType::BPCHAR && text.ends_with(' ');
    ty.base == BaseType::TEXT && !is_padded && !has_other_equality(facts)
}

/// All text that has a collation of its own gets this one, since two different ones cannot meet.
fn bytewise(text: Expression) -> Expression {
    Unary::Collate(Collation::Bytewise).of(text)
}

fn by_default(text: &Expression) -> Expression {
    Unary::Collate(Collation::Default).of(uncollated(text).clone())
}

fn is_collated(text: &Expression) -> bool {
    text.nodes().any(|node| matches!(node, Node::Unary(Unary::Collate(_), _)))
}

fn uncollated(text: &Expression) -> &Expression {
    if let Node::Unary(Unary::Collate(_), text) = text.node() { text } else { text }
}

fn bare(column: &Expression) -> &Expression {
    let column = uncollated(column);
    if let Node::Unary(Unary::Underlying(_), column) = column.node() { column } else { column }
}
