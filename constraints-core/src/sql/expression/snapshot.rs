//! How a snapshot spells an expression. Users' repositories hold these forms.
//!
//! An operation is a list of its operator and its operands. A leaf is a map of one entry. A string
//! is SQL as format 1 stored it.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, MapAccess, SeqAccess};
use serde::ser::{self, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Binary, Expression, Leaf, Node, Row, Ternary, Unary, Variadic};
use crate::sql::ColumnType;

/// JSON parsers limit nesting, so a deeper tree is stored as a list of its nodes.
const DEEPEST: usize = 32;

/// The key of that list. Each node follows its operands, and has `null` in their places.
const POSTFIX: &str = "postfix";

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected an operator")]
enum Operator {
    Unary(Unary),
    Binary(Binary),
    Ternary(Ternary),
    Variadic(Variadic),
}

/// What stands under the name of a type.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a value as text, a list of them, or null")]
enum Constant {
    Literal(String),
    Array(Vec<Option<String>>),
    Null,
}

fn entry<S: Serializer>(
    serializer: S,
    key: impl Serialize,
    value: impl Serialize,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map([(key, value)])
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let depth = self.fold(|node: Node<usize>| 1 + node.operands().max().unwrap_or(&0));
        if depth <= DEEPEST {
            return self.node().serialize(serializer);
        }
        entry(serializer, POSTFIX, self.nodes().map(|node| node.map(|_| ())).collect::<Vec<_>>())
    }
}

impl<E: Serialize> Serialize for Node<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let operator = match self {
            Self::Leaf(leaf) => return leaf.serialize(serializer),
            Self::Unary(operator, _) => Operator::Unary(*operator),
            Self::Binary(operator, _) => Operator::Binary(*operator),
            Self::Ternary(operator, _) => Operator::Ternary(*operator),
            Self::Variadic(operator, ..) => Operator::Variadic(*operator),
        };
        let mut list = serializer.serialize_seq(None)?;
        list.serialize_element(&operator)?;
        self.operands().try_for_each(|operand| list.serialize_element(operand))?;
        list.end()
    }
}

impl Serialize for Leaf {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Column(Row::Only, name) => entry(serializer, "column", name),
            Self::Column(Row::Old, name) => entry(serializer, "old", name),
            Self::Column(Row::New, name) => entry(serializer, "new", name),
            Self::Literal(ty, value) => entry(serializer, ty, value),
            Self::Null(ty) => entry(serializer, ty, ()),
            Self::Array(ty, elements) => entry(serializer, ty, elements),
            Self::Now(ty) => entry(serializer, "now", ty),
            Self::RowChanged => entry(serializer, "row_changed", true),
            Self::Raw(sql) => entry(serializer, "sql", sql),
            Self::Released(sql) => sql.serialize(serializer),
            Self::Invalid(_, problem) => Err(ser::Error::custom(problem)),
        }
    }
}

/// What is written in place of one node.
enum Stored<E> {
    Node(Node<E>),
    Postfix(Vec<Stored<()>>),
}

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Stored::deserialize(deserializer)? {
            Stored::Node(node) => Ok(node.into()),
            Stored::Postfix(nodes) => assembled(nodes)
                .ok_or_else(|| de::Error::custom("these nodes are not one expression")),
        }
    }
}

fn assembled(nodes: Vec<Stored<()>>) -> Option<Expression> {
    let mut stack = Vec::new();
    for node in nodes {
        let Stored::Node(node) = node else { return None };
        let node = node.take_operands(&mut stack)?;
        stack.push(Expression::from(node));
    }
    stack.pop().filter(|_| stack.is_empty())
}

impl<'de, E: Deserialize<'de>> Deserialize<'de> for Stored<E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor(PhantomData))
    }
}

struct Visitor<E>(PhantomData<E>);

impl<'de, E: Deserialize<'de>> de::Visitor<'de> for Visitor<E> {
    type Value = Stored<E>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an expression")
    }

    fn visit_str<Error>(self, sql: &str) -> Result<Stored<E>, Error> {
        Ok(Stored::Node(Node::Leaf(Leaf::Released(sql.to_owned()))))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Stored<E>, A::Error> {
        let key: String = map.next_key()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let leaf = match key.as_str() {
            POSTFIX => return Ok(Stored::Postfix(map.next_value()?)),
            "column" => Leaf::Column(Row::Only, map.next_value()?),
            "old" => Leaf::Column(Row::Old, map.next_value()?),
            "new" => Leaf::Column(Row::New, map.next_value()?),
            "now" => Leaf::Now(map.next_value()?),
            "row_changed" if map.next_value()? => Leaf::RowChanged,
            "sql" => Leaf::Raw(map.next_value()?),
            ty => {
                let ty = ColumnType::deserialize(de::value::StrDeserializer::new(ty))?;
                match map.next_value()? {
                    Constant::Literal(value) => Leaf::Literal(ty, value),
                    Constant::Array(elements) => Leaf::Array(ty, elements),
                    Constant::Null => Leaf::Null(ty),
                }
            }
        };
        Ok(Stored::Node(Node::Leaf(leaf)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Stored<E>, A::Error> {
        let mut read = 0;
        let operator = list.next_element()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let mut next = || {
            read += 1;
            list.next_element()?.ok_or_else(|| de::Error::invalid_length(read, &"another operand"))
        };
        Ok(Stored::Node(match operator {
            Operator::Unary(operator) => Node::Unary(operator, next()?),
            Operator::Binary(operator) => Node::Binary(operator, [next()?, next()?]),
            Operator::Ternary(operator) => Node::Ternary(operator, [next()?, next()?, next()?]),
            Operator::Variadic(operator) => {
                let first = next()?;
                let rest = std::iter::from_fn(|| list.next_element().transpose());
                Node::Variadic(operator, first, rest.collect::<Result<_, _>>()?)
            }
        }))
    }
}
