//! Spells a rule on enums without them, for a database that may lack their new values or their new order.

use super::{Rows, expression};
use crate::catalog::{BaseType, ColumnType, Constraint, Definition};
use crate::diff::{Change, Object, Plan};
use crate::sql::expression::{Binary, Leaf, Node, Ternary, Unary};
use crate::sql::{Expression, escape};

/// Whether the plan changes enums, and their labels as text mean the same before and after.
pub fn can_be_text(plan: &Plan<'_>) -> bool {
    let changes = || plan.stages.iter().flat_map(|it| &it.changes);
    changes().any(|it| {
        matches!(it, Change::AddValues(_) | Change::RenameType(_) | Change::Create(Object::Type(_)))
    }) && !changes().any(|it| matches!(it, Change::RenameType(rename) if !rename.labels.is_empty()))
}

/// Whether it may go by an enum's type or order in a way that text cannot follow.
fn needs_enums(expression: &Expression) -> bool {
    let picks =
        |node: &Node<_>| matches!(node, Node::Binary(Binary::Least(_) | Binary::Greatest(_), _));
    expression.has_raw_sql() || expression.nodes().any(picks)
}

impl Rows<'_, '_> {
    /// The type that stands in for this one. A cast to a domain would fail on the very values that are looked for.
    pub fn stand_in(self, ty: ColumnType) -> ColumnType {
        let types = &self.auditor.plan.tables.types.new;
        match types.underlying(ty) {
            it if self.enums_as_text && types.labels(ty).is_some() => {
                ColumnType { base: BaseType::TEXT, ..it }
            }
            it => it,
        }
    }

    /// The rule with text in place of enums, and the rows for it.
    pub fn without_enums(self, rule: &Constraint) -> (Self, Constraint) {
        let (mut rule, expressions) = (rule.clone(), rule.definition.expressions());
        let is_key = matches!(rule.definition, Definition::ForeignKey(_));
        let enums_as_text =
            self.auditor.enums_can_be_text && !is_key && !expressions.iter().any(needs_enums);
        let rows = Self { enums_as_text, ..self };
        rule.definition.expressions_mut().into_iter().for_each(|it| *it = rows.lowered(it));
        (rows, rule)
    }

    pub fn lowered(self, expression: &Expression) -> Expression {
        if !self.enums_as_text {
            return expression.clone();
        }
        let types = &self.auditor.plan.tables.types.new;
        let rank = |ty: &mut ColumnType, operands: &mut [Expression]| {
            let Some(labels) = types.labels(*ty).filter(|_| !ty.array) else { return };
            let labels =
                labels.iter().map(|it| escape::literal(&it.name)).collect::<Vec<_>>().join(", ");
            for operand in operands {
                *operand = Expression::raw(format!(
                    "array_position(ARRAY[{labels}], {})",
                    expression::sql(operand)
                ));
            }
            *ty = ColumnType::of(BaseType::INTEGER);
        };
        expression.fold(|mut node: Node<Expression>| {
            match &mut node {
                Node::Binary(Binary::Compare(how, ty), operands) if how.is_ordering() => {
                    rank(ty, operands)
                }
                Node::Ternary(Ternary::Between(ty), operands) => rank(ty, operands),
                Node::Leaf(Leaf::Literal(ty, _) | Leaf::Null(ty) | Leaf::Array(ty, _))
                | Node::Unary(Unary::Underlying(ty), _) => *ty = self.stand_in(*ty),
                _ => {}
            }
            node.into()
        })
    }
}
