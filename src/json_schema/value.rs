//! The schemas of the values of one property that pass a test. `None` is for a test that has none.

use constraints_core::sql::BaseType;
use constraints_core::sql::expression::{
    Arithmetic, Binary, Case, Comparison, Expression, JsonType, Leaf, Measure, Node, Side, Unary,
};
use serde_json::{Value, json};

use super::condition::{all, any};
use super::property::{Property, Shape};
use super::{number, text};

#[derive(Clone, Copy)]
pub struct Literal<'e> {
    pub ty: BaseType,
    pub text: &'e str,
}

pub fn literal(value: &Expression) -> Option<Literal<'_>> {
    match value.node() {
        Node::Leaf(Leaf::Literal(ty, text)) => Some(Literal { ty: ty.base, text }),
        Node::Unary(Unary::Widen(_), narrow) => literal(narrow),
        _ => None,
    }
}

/// What a rule makes of a column before it tests it.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Plain,
    Trimmed,
    /// With whether the database's locale decides.
    CaseChanged(Case, bool),
    /// With whether it is that of the trimmed text.
    Count(Measure, bool),
    Magnitude,
    Remainder(i32),
}

pub struct Operand<'p> {
    pub property: &'p Property,
    pub form: Form,
    /// Whether NULL may give a value.
    pub replaces_null: bool,
}

impl<'p> Operand<'p> {
    pub fn of(value: &Expression, property: &dyn Fn(&str) -> Option<&'p Property>) -> Option<Self> {
        let (inner, form) = match value.node() {
            Node::Leaf(Leaf::Column(_, name)) => {
                return Some(Self {
                    property: property(name)?,
                    form: Form::Plain,
                    replaces_null: false,
                });
            }
            Node::Binary(Binary::Coalesce, [inner, _]) if inner.nodes().nth(8).is_none() => {
                return Some(Self { replaces_null: true, ..Self::of(inner, property)? });
            }
            Node::Binary(Binary::Arithmetic(Arithmetic::Remainder, _), [inner, step]) => {
                (inner, Form::Remainder(literal(step)?.text.parse().ok().filter(|it| *it > 0)?))
            }
            Node::Unary(operator, inner) => match operator {
                Unary::Widen(_) | Unary::Underlying(_) | Unary::Collate(_) => (inner, Form::Plain),
                Unary::Trim(Side::Both) => (inner, Form::Trimmed),
                Unary::ChangeCase(case) => (inner, Form::CaseChanged(*case, true)),
                Unary::ChangeAsciiCase(case) => (inner, Form::CaseChanged(*case, false)),
                Unary::Count(measure) => (inner, Form::Count(*measure, false)),
                Unary::Abs(_) => (inner, Form::Magnitude),
                _ => return None,
            },
            _ => return None,
        };
        // This recurses, and no form is made of so many operators.
        let inner = Self::of(Some(inner).filter(|it| it.nodes().nth(8).is_none())?, property)?;
        let form = match (form, inner.form) {
            (form, Form::Plain) | (Form::Plain, form) => form,
            (Form::Count(measure, _), Form::Trimmed) => Form::Count(measure, true),
            _ => return None,
        };
        Some(Self { form, ..inner })
    }

    pub fn is_true(&self, truth: bool) -> Option<Value> {
        matches!(self.property.shape, Shape::Boolean)
            .then(|| self.property.among(vec![truth.into()], true))
    }

    pub fn is_empty(&self, truth: bool) -> Option<Value> {
        let how = if truth { Comparison::AtMost } else { Comparison::Greater };
        let is_text = matches!(self.property.shape, Shape::Text);
        let measure = if is_text { Measure::Characters } else { Measure::Elements };
        match self.form {
            Form::Plain | Form::Trimmed => self.count(measure, self.form == Form::Trimmed, how, 0),
            _ => None,
        }
    }

    pub fn json_is(&self, ty: JsonType, truth: bool) -> Option<Value> {
        let typed = json!({ "type": ty.name() });
        let values = if truth { typed } else { json!({ "not": typed }) };
        let null = self.property.may_be_null.then(|| json!({ "type": "null" }));
        matches!(self.property.shape, Shape::Json).then(|| any([values].into_iter().chain(null)))
    }

    pub fn compared(&self, how: Comparison, constant: Literal<'_>) -> Option<Value> {
        let property = self.property;
        match (self.form, &property.shape) {
            (Form::Count(measure, is_trimmed), _) => {
                self.count(measure, is_trimmed, how, constant.text.parse().ok()?)
            }
            (Form::Magnitude, _) => number::magnitude(property, how, constant),
            (Form::Remainder(step), _) => number::remainder(property, step, how, constant),
            (_, Shape::Enum(labels)) if how.is_ordering() => {
                let limit = labels.iter().position(|(label, _)| *label == constant.text)?;
                let within =
                    labels.iter().enumerate().filter(|(at, _)| how.accepts(at.cmp(&limit)));
                let within = within.map(|(_, (_, spelling))| json!(spelling)).collect();
                // Only a native enum is ordered as it is declared.
                constant.ty.qualified_name().map(|_| property.among(within, true))
            }
            (_, Shape::Integer(_) | Shape::Text | Shape::Enum(_)) if !how.is_ordering() => {
                self.is_among(&[constant], how == Comparison::Equal)
            }
            _ => number::compared(&property.shape, property.limit, how, constant),
        }
    }

    /// With another form of the same column, as in `name == name.trim()`.
    pub fn compared_with_itself(&self, how: Comparison, other: &Self) -> Option<Value> {
        let is_same = std::ptr::eq(self.property, other.property) && how == Comparison::Equal;
        match (self.form, other.form) {
            (Form::Plain, form) | (form, Form::Plain) if is_same => {
                text::unchanged(self.property, form)
            }
            _ => None,
        }
    }

    pub fn is_among(&self, constants: &[Literal<'_>], truth: bool) -> Option<Value> {
        let property = self.property;
        match (self.form, &property.shape) {
            (Form::Plain, shape @ (Shape::Integer(_) | Shape::Enum(_))) => {
                Some(property.among(in_json(shape, constants)?, truth))
            }
            (Form::Plain | Form::Trimmed | Form::CaseChanged(..), Shape::Text) => {
                text::is_among(property, self.form, constants, truth)
            }
            (Form::Plain, Shape::Real | Shape::Double | Shape::Decimal) | (Form::Count(..), _) => {
                let how = if truth { Comparison::Equal } else { Comparison::Unequal };
                let each: Option<Vec<_>> =
                    constants.iter().map(|it| self.compared(how, *it)).collect();
                each.map(|each| if truth { any(each) } else { all(each) })
            }
            _ => None,
        }
    }

    /// Of a list: that each of its items is one of these.
    pub fn has_only(&self, constants: &[Literal<'_>]) -> Option<Value> {
        Some(json!({ "items": { "enum": in_json(self.items()?, constants)? } }))
    }

    pub fn related(&self, operator: Binary, constant: Literal<'_>, truth: bool) -> Option<Value> {
        if operator != Binary::ContainsElement {
            return text::related(self.property, operator, constant.text, truth)
                .filter(|_| self.form == Form::Plain);
        }
        let item = in_json(self.items()?, &[constant])?.pop()?;
        Some(match truth {
            // Beside a NULL it is unknown.
            true => json!({ "contains": { "enum": [item, null] } }),
            false => json!({ "items": { "not": { "enum": [item] } } }),
        })
    }

    /// The shape of a list's items, if they are stored as they are.
    fn items(&self) -> Option<&Shape> {
        let Shape::List(items) = &self.property.shape else { return None };
        self.property.limit.is_none().then_some(items)
    }

    fn count(
        &self,
        measure: Measure,
        is_trimmed: bool,
        how: Comparison,
        count: i32,
    ) -> Option<Value> {
        let count = i64::from(count);
        let bounded = |min: i64, max: Option<i64>| match &self.property.shape {
            _ if max.is_some_and(|max| max < 0) => Some(false.into()),
            Shape::Text => Some(text::length(self.property, measure, is_trimmed, min, max)),
            Shape::List(_) => {
                let min = (min > 0).then(|| json!({ "minItems": min }));
                Some(all(min.into_iter().chain(max.map(|max| json!({ "maxItems": max })))))
            }
            _ => None,
        };
        match how {
            Comparison::Equal => bounded(count, Some(count)),
            Comparison::Unequal => {
                Some(any([bounded(0, Some(count - 1))?, bounded(count + 1, None)?]))
            }
            Comparison::Less => bounded(0, Some(count - 1)),
            Comparison::AtMost => bounded(0, Some(count)),
            Comparison::Greater => bounded(count + 1, None),
            Comparison::AtLeast => bounded(count, None),
        }
    }
}

fn in_json(shape: &Shape, constants: &[Literal<'_>]) -> Option<Vec<Value>> {
    let each = constants.iter().map(|constant| match shape {
        Shape::Text => Some(constant.text.into()),
        Shape::Integer(_) => number::exact(constant.text),
        Shape::Enum(labels) => labels.iter().find(|it| it.0 == constant.text).map(|it| json!(it.1)),
        _ => None,
    });
    each.collect()
}

/// What fits the column's `varchar`, `char` or `numeric`.
pub fn within_limit(property: &Property) -> Value {
    let of = |shape: &Shape| match shape {
        Shape::Text => text::within(property.limit?),
        Shape::Decimal => number::within(property.limit?),
        _ => None,
    };
    let schema = match &property.shape {
        Shape::List(items) => of(items).map(|items| json!({ "items": items })),
        shape => of(shape),
    };
    schema.unwrap_or(true.into())
}
