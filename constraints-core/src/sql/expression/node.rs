//! The kinds of node in an [`Expression`](super::Expression).
//!
//! An operator says what is computed, not how a server spells it. It carries a type wherever its
//! meaning depends on one. Snapshots hold the serde names: see `docs/migration-formats.md`.

use std::cmp::Ordering;

use crate::sql::ColumnType;

/// One level of a tree. Its operands are subtrees, or what a pass has made of them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node<E> {
    Leaf(Leaf),
    Unary(Unary, E),
    Binary(Binary, [E; 2]),
    Ternary(Ternary, [E; 3]),
    /// A first operand, and any number more.
    Variadic(Variadic, E, Vec<E>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Leaf {
    Column(Row, String),
    /// A value in PostgreSQL's text format.
    Literal(ColumnType, String),
    Null(ColumnType),
    /// A constant array of this type, with its elements in PostgreSQL's text format.
    Array(ColumnType, Vec<Option<String>>),
    /// The start of the transaction, as this type.
    Now(ColumnType),
    /// Whether an update changes any column.
    RowChanged,
    /// Users' own SQL.
    Raw(String),
    /// A whole expression as version 0.1.0 wrote it, which is all that a snapshot of format 1 has.
    Released(String),
    /// A constant that cannot be written, and why. No schema is built with one.
    Invalid(ColumnType, String),
}

/// The row that a column is read from. Only a trigger has an old and a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Row {
    Only,
    Old,
    New,
}

macro_rules! operators {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "snapshot", serde(rename_all = "snake_case"))]
        $item
    )*};
}

operators! {
    pub enum Unary {
        Not,
        IsSome,
        /// The operand, with NULL taken as false.
        Holds,
        /// The condition of a partial index, which has the rows for which the operand is true.
        Filter,
        /// A column's default.
        Default,
        Negate(ColumnType),
        Abs(ColumnType),
        /// To a type that holds every value of the operand's.
        Widen(ColumnType),
        /// From the first type to the second.
        Cast(ColumnType, ColumnType),
        /// An `integer` that counts the days between dates.
        Days,
        /// So many of this unit, as an `interval`.
        Interval(TimeUnit),
        Count(Measure),
        IsEmpty(ColumnType),
        /// Of what `char::is_whitespace` accepts.
        Trim(Side),
        /// By the database's locale.
        ChangeCase(Case),
        ChangeAsciiCase(Case),
        JsonIs(JsonType),
        /// NULL unless the operand is an array with an element at this index.
        JsonElement(u16),
        /// This and the next two give NULL for JSON of another type.
        JsonAsText,
        JsonAsBoolean,
        JsonAsDouble,
        /// A column as the type that rules compute with, where it is declared as another.
        Underlying(ColumnType),
        Collate(Collation),
        /// Of the first dimension. It is NULL for an empty array.
        ArrayLength,
        OfRange(RangeProperty),
        OfNetwork(NetworkProperty),
    }

    pub enum Binary {
        /// The first operand, or the second in place of NULL.
        Coalesce,
        IsDistinctFrom(ColumnType),
        StartsWith,
        EndsWith,
        ContainsText,
        /// Text, and a pattern in the syntax of PostgreSQL's `~`.
        Matches,
        /// Text, and the characters to remove.
        TrimCharacters(Side),
        /// An array, and a value.
        ContainsElement,
        /// An object, and a key.
        JsonField,
        /// As `JsonField`, with any value but JSON's null as text.
        JsonFieldText,
        /// JSON, and a key of it or a string in it.
        JsonHasKey,
        /// As `Matches`, with case ignored by the database's locale.
        MatchesIgnoringCase,
        /// Text, and a pattern with `%` and `_`.
        Like,
        /// As `Like`, with case ignored by the database's locale.
        LikeIgnoringCase,
        Concatenate,
        /// Text, and how many characters to keep at its start, or if negative to drop from its end.
        Left,
        /// As `Left`, from the other end.
        Right,
        /// Text, and the place of the first character to keep.
        SubstringFrom,
        /// Where the second text first stands in the first, counted from 1, or 0.
        Position,
        /// Of two values of this type, the one that is not NULL if the other is. Text is ordered by its bytes.
        Least(ColumnType),
        Greatest(ColumnType),
        /// A range, and a value of this type.
        RangeContains(ColumnType),
        /// Two ranges, networks or arrays of this type.
        ContainsAll(ColumnType),
        Overlaps(ColumnType),
        /// A range of this type, from the first operand up to the second. NULL is no bound.
        Range(ColumnType),
        RangeInclusive(ColumnType),
        /// With the type of the operands. Text is ordered by its bytes.
        #[cfg_attr(feature = "snapshot", serde(untagged))]
        Compare(Comparison, ColumnType),
        /// With the type of the result. A day is always 24 hours.
        #[cfg_attr(feature = "snapshot", serde(untagged))]
        Arithmetic(Arithmetic, ColumnType),
    }

    pub enum Ternary {
        /// A condition, the value if it is true, and the value otherwise.
        If,
        /// A value, and the constant ends of an inclusive range of this type.
        Between(ColumnType),
        /// Text, what to look for, and what to put in its place.
        Replace,
        /// Text, a delimiter, and which part: from 1, or if negative from the end.
        SplitPart,
        /// Text, the place of the first character to keep, and how many places to keep.
        Substring,
    }

    pub enum Variadic {
        /// Evaluated from the left, up to the first that is false.
        And,
        /// Evaluated from the left, up to the first that is true.
        Or,
        /// A value, and the constants that it may equal.
        In,
        /// An array, and the constants that each of its elements may equal, unless it is NULL.
        AllIn,
        /// How many are not NULL.
        CountSome,
    }

    pub enum Comparison {
        #[cfg_attr(feature = "snapshot", serde(rename = "=="))]
        Equal,
        #[cfg_attr(feature = "snapshot", serde(rename = "!="))]
        Unequal,
        #[cfg_attr(feature = "snapshot", serde(rename = "<"))]
        Less,
        #[cfg_attr(feature = "snapshot", serde(rename = "<="))]
        AtMost,
        #[cfg_attr(feature = "snapshot", serde(rename = ">"))]
        Greater,
        #[cfg_attr(feature = "snapshot", serde(rename = ">="))]
        AtLeast,
    }

    pub enum Arithmetic {
        #[cfg_attr(feature = "snapshot", serde(rename = "+"))]
        Add,
        #[cfg_attr(feature = "snapshot", serde(rename = "-"))]
        Subtract,
        #[cfg_attr(feature = "snapshot", serde(rename = "*"))]
        Multiply,
        #[cfg_attr(feature = "snapshot", serde(rename = "/"))]
        Divide,
        #[cfg_attr(feature = "snapshot", serde(rename = "%"))]
        Remainder,
    }

    pub enum TimeUnit { Day, Hour, Minute, Second, Month }

    pub enum End { Lower, Upper }

    pub enum RangeProperty { IsEmpty, Bound(End), IsInclusive(End), IsUnbounded(End) }

    pub enum NetworkProperty { IsIpv4, IsIpv6, PrefixLength, Truncated }

    pub enum Measure { Bytes, Characters, Elements }

    pub enum Side { Both, Start, End }

    pub enum Collation { Bytewise, Default }

    pub enum Case { Lower, Upper }

    pub enum JsonType { Object, Array, String, Number, Boolean, Null }
}

impl JsonType {
    /// As JSON Schema and `jsonb_typeof` have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Object => "object",
            Self::Array => "array",
            Self::String => "string",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Null => "null",
        }
    }
}

impl Comparison {
    /// Whether it holds of operands in this order.
    #[inline]
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    /// The one that is true where this is false.
    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Greater => Self::AtMost,
            Self::AtLeast => Self::Less,
        }
    }

    /// What it becomes when the operands change sides.
    pub fn commuted(self) -> Self {
        match self {
            Self::Equal | Self::Unequal => self,
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
        }
    }

    pub fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }
}

impl<E> Node<E> {
    /// From the left.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &E> {
        let (first, rest): (&[E], &[E]) = match self {
            Self::Leaf(_) => (&[], &[]),
            Self::Unary(_, operand) => (std::slice::from_ref(operand), &[]),
            Self::Binary(_, operands) => (operands, &[]),
            Self::Ternary(_, operands) => (operands, &[]),
            Self::Variadic(_, first, rest) => (std::slice::from_ref(first), rest),
        };
        first.iter().chain(rest)
    }

    /// The same operator on other operands, which are made from the left.
    pub fn map<T>(&self, mut make: impl FnMut(&E) -> T) -> Node<T> {
        match self {
            Self::Leaf(leaf) => Node::Leaf(leaf.clone()),
            Self::Unary(operator, operand) => Node::Unary(*operator, make(operand)),
            Self::Binary(operator, operands) => {
                Node::Binary(*operator, operands.each_ref().map(make))
            }
            Self::Ternary(operator, operands) => {
                Node::Ternary(*operator, operands.each_ref().map(make))
            }
            Self::Variadic(operator, first, rest) => {
                Node::Variadic(*operator, make(first), rest.iter().map(make).collect())
            }
        }
    }

    /// The same operator on the last items of the stack, which are taken off it.
    pub(super) fn take_operands<T>(&self, stack: &mut Vec<T>) -> Option<Node<T>> {
        let mut operands = stack.drain(stack.len().checked_sub(self.operands().count())?..);
        Some(self.map(|_| operands.next().expect("the operands were counted")))
    }
}
