//! What an expression reads, and what evaluating it can do.

use std::collections::HashSet;

use super::{Binary, Expression, Leaf, Node, Ternary, Unary, Variadic, raw};
use crate::sql::{BaseType, lexer};

/// How an expression's value can change while its columns stay the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Volatility {
    /// Not within one statement.
    Stable,
    /// With the clock. Evaluating it changes nothing.
    Clock,
    /// In any way: it may be random, or draw from a sequence.
    Volatile,
}

impl Expression {
    fn leaves(&self) -> impl Iterator<Item = &Leaf> {
        self.nodes().filter_map(|node| if let Node::Leaf(leaf) = node { Some(leaf) } else { None })
    }

    /// The parts that are only text.
    fn texts(&self) -> impl Iterator<Item = &str> {
        self.leaves().filter_map(|leaf| match leaf {
            Leaf::Raw(sql) | Leaf::Released(sql) => Some(sql.as_str()),
            Leaf::Column(..)
            | Leaf::Literal(..)
            | Leaf::Null(_)
            | Leaf::Array(..)
            | Leaf::Now(_)
            | Leaf::RowChanged
            | Leaf::Invalid(..) => None,
        })
    }

    /// The columns that it reads outside users' SQL, with repeats.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.leaves()
            .filter_map(|leaf| if let Leaf::Column(_, name) = leaf { Some(&**name) } else { None })
    }

    pub fn has_raw_sql(&self) -> bool {
        self.texts().next().is_some()
    }

    /// Users' SQL is taken to read every column that it names.
    pub fn reads(&self, column: &str) -> bool {
        self.columns().any(|it| it == column) || self.mentions().contains(column)
    }

    /// Every name in the users' SQL that it holds: columns, functions, types and keywords.
    pub fn mentions(&self) -> HashSet<String> {
        self.texts().flat_map(lexer::names).collect()
    }

    /// The columns that it reads, and what it [mentions](Self::mentions).
    pub fn names(&self) -> HashSet<String> {
        self.columns().map(str::to_owned).chain(self.mentions()).collect()
    }

    /// No operator is volatile, so only users' SQL can be.
    pub fn volatility(&self) -> Volatility {
        self.texts().map(raw::volatility).max().unwrap_or(Volatility::Stable)
    }

    /// Whether it may differ from row to row, so that adding it as a default rewrites the table.
    pub fn is_volatile(&self) -> bool {
        self.volatility() > Volatility::Stable
    }

    /// Why no schema can be built with it.
    pub fn problem(&self) -> Option<&str> {
        self.leaves()
            .find_map(|leaf| if let Leaf::Invalid(_, why) = leaf { Some(&**why) } else { None })
    }

    /// Whether evaluating it can raise an error, as users' SQL always may.
    pub fn can_raise(&self) -> bool {
        self.nodes().any(Node::can_raise)
    }

    /// Whether an operator can raise an error, which validation then foresees.
    pub fn has_raising_operator(&self) -> bool {
        self.nodes().any(|node| !matches!(node, Node::Leaf(_)) && node.can_raise())
    }
}

impl<E> Node<E> {
    /// Whether it can raise an error of its own. It agrees with the `Effect` of the operator's evaluation.
    pub(super) fn can_raise(&self) -> bool {
        match self {
            Self::Leaf(leaf) => matches!(leaf, Leaf::Raw(_) | Leaf::Released(_)),
            Self::Unary(operator, _) => match operator {
                Unary::Negate(_) | Unary::Abs(_) => true,
                Unary::Cast(from, to) => {
                    let to_float = matches!(to.base, BaseType::REAL | BaseType::DOUBLE);
                    !(from.base == BaseType::BOOLEAN || (from.base.is_integer() && to_float))
                }
                Unary::Not
                | Unary::IsSome
                | Unary::Holds
                | Unary::Filter
                | Unary::Default
                | Unary::Widen(_)
                | Unary::Days
                | Unary::Interval(_)
                | Unary::Count(_)
                | Unary::IsEmpty(_)
                | Unary::Trim(_)
                | Unary::ChangeCase(_)
                | Unary::ChangeAsciiCase(_)
                | Unary::JsonIs(_)
                | Unary::JsonElement(_)
                | Unary::JsonAsText
                | Unary::JsonAsBoolean
                | Unary::Underlying(_)
                | Unary::Collate(_)
                | Unary::JsonAsDouble
                | Unary::ArrayLength
                | Unary::OfRange(_)
                | Unary::OfNetwork(_) => false,
            },
            Self::Binary(operator, _) => match operator {
                Binary::Arithmetic(..) | Binary::Range(_) | Binary::RangeInclusive(_) => true,
                Binary::Coalesce
                | Binary::IsDistinctFrom(_)
                | Binary::StartsWith
                | Binary::EndsWith
                | Binary::ContainsText
                | Binary::Matches
                | Binary::TrimCharacters(_)
                | Binary::ContainsElement
                | Binary::JsonField
                | Binary::JsonFieldText
                | Binary::JsonHasKey
                | Binary::MatchesIgnoringCase
                | Binary::Like
                | Binary::LikeIgnoringCase
                | Binary::Concatenate
                | Binary::Left
                | Binary::Right
                | Binary::SubstringFrom
                | Binary::Position
                | Binary::Least(_)
                | Binary::Greatest(_)
                | Binary::RangeContains(_)
                | Binary::ContainsAll(_)
                | Binary::Overlaps(_)
                | Binary::Compare(..) => false,
            },
            Self::Ternary(Ternary::Substring, _) => true,
            Self::Ternary(
                Ternary::If | Ternary::Between(_) | Ternary::Replace | Ternary::SplitPart,
                _,
            ) => false,
            Self::Variadic(
                Variadic::And | Variadic::Or | Variadic::In | Variadic::AllIn | Variadic::CountSome,
                ..,
            ) => false,
        }
    }
}
