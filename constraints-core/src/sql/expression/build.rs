//! Makes expressions. Where a rule can be written in two ways, both give one tree.

use super::fragment::ImplicitCast;
use super::{Binary, Comparison, Expression, Leaf, Node, Row, Ternary, Unary, Variadic};
use crate::sql::{BaseType, ColumnType};

impl Unary {
    pub fn of(self, operand: Expression) -> Expression {
        Node::Unary(self, operand).into()
    }
}

impl Binary {
    pub fn of(self, left: Expression, right: Expression) -> Expression {
        Node::Binary(self, [left, right]).into()
    }
}

impl Ternary {
    pub fn of(self, operands: [Expression; 3]) -> Expression {
        Node::Ternary(self, operands).into()
    }
}

impl Variadic {
    pub fn of(self, first: Expression, rest: impl IntoIterator<Item = Expression>) -> Expression {
        Node::Variadic(self, first, rest.into_iter().collect()).into()
    }
}

impl Expression {
    /// Users' own SQL.
    pub fn raw(sql: impl AsRef<str>) -> Self {
        Leaf::Raw(sql.as_ref().to_owned()).into()
    }

    pub fn column(name: &str) -> Self {
        Leaf::Column(Row::Only, name.to_owned()).into()
    }

    /// `value` displays in PostgreSQL's text format for the type.
    pub fn literal(ty: ColumnType, value: impl ToString) -> Self {
        Leaf::Literal(ty, value.to_string()).into()
    }

    pub fn text(text: &str) -> Self {
        Self::literal(ColumnType::of(BaseType::TEXT), text)
    }

    pub fn boolean(value: bool) -> Self {
        Self::literal(ColumnType::of(BaseType::BOOLEAN), value)
    }

    /// `TRUE` if there are none.
    pub fn and(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(Variadic::And, operands).unwrap_or_else(|| Self::boolean(true))
    }

    /// `FALSE` if there are none.
    pub fn or(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(Variadic::Or, operands).unwrap_or_else(|| Self::boolean(false))
    }

    fn connected(connective: Variadic, operands: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut operands = operands.into_iter().flat_map(|it| it.split(connective)).peekable();
        let first = operands.next()?;
        Some(if operands.peek().is_some() { connective.of(first, operands) } else { first })
    }

    /// The operands of this AND or OR. Any other expression is its own only operand.
    pub fn split(&self, connective: Variadic) -> Vec<Self> {
        match self.node() {
            node @ Node::Variadic(own, ..) if *own == connective => {
                node.operands().cloned().collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// `from AND to`, as BETWEEN if they compare one value with constants.
    pub fn between(from: Self, to: Self) -> Self {
        let ends =
            from.against_constant(Comparison::AtLeast).zip(to.against_constant(Comparison::AtMost));
        match ends {
            // BETWEEN takes no COLLATE.
            Some(((value, low, ty), (same, high, _)))
                if value == same && ty.base != BaseType::TEXT =>
            {
                Ternary::Between(ty).of([value, low, high].map(Self::clone))
            }
            _ => Self::and([from, to]),
        }
    }

    /// Whether any holds, as IN if they compare one value with constants. The server would
    /// reorder a list of anything else.
    pub fn any(tests: Vec<Self>) -> Self {
        let compared: Option<Vec<_>> =
            tests.iter().map(|it| it.against_constant(Comparison::Equal)).collect();
        match compared.as_deref() {
            Some(all @ [(value, ..), _, ..]) if all.iter().all(|it| it.0 == *value) => {
                Variadic::In.of((*value).clone(), all.iter().map(|it| it.1.clone()))
            }
            _ => Self::or(tests),
        }
    }

    /// The value, the constant and their type, if this is `value <wanted> constant`. The value comes
    /// without a widening that makes no difference, so that it is the same beside any constant.
    fn against_constant(&self, wanted: Comparison) -> Option<(&Self, &Self, ColumnType)> {
        let Node::Binary(Binary::Compare(how, ty), [value, constant]) = self.node() else {
            return None;
        };
        let is_needless = || match ImplicitCast::of(*ty) {
            ImplicitCast::Always | ImplicitCast::InComparisons => true,
            ImplicitCast::BesideItsType => !constant.fold(super::text::write).has_optional_cast(),
            ImplicitCast::Never => false,
        };
        let value = match value.node() {
            Node::Unary(Unary::Widen(_), narrow) if is_needless() => narrow,
            _ => value,
        };
        (*how == wanted && constant.is_literal()).then_some((value, constant, *ty))
    }

    /// Whether it is one value other than NULL, perhaps with casts.
    pub fn is_literal(&self) -> bool {
        self.nodes().all(|node| {
            matches!(
                node,
                Node::Leaf(Leaf::Literal(..))
                    | Node::Unary(Unary::Days | Unary::Widen(_) | Unary::Cast(..), _)
            )
        })
    }

    /// The column's name, if the expression is no more than that.
    pub fn as_column(&self) -> Option<&str> {
        match self.node() {
            Node::Leaf(Leaf::Column(_, name)) => Some(name),
            Node::Unary(Unary::Days, count) => count.as_column(),
            _ => None,
        }
    }
}
