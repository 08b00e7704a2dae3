//! What a value is to a rule.

use std::rc::Rc;

use constraints_core::sql::{BaseType, ColumnType};

#[derive(Clone, PartialEq)]
pub enum Kind {
    Boolean,
    Smallint,
    Integer,
    Bigint,
    Real,
    Double,
    Decimal,
    Text,
    Bytes,
    Uuid,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    /// The time between two moments, or a constant length of time.
    Duration,
    Interval,
    Network,
    Json,
    Enum(Rc<Enum>),
    Array(Box<Kind>),
    /// The kind of its ends, and its own type.
    Range(Box<Kind>, ColumnType),
    Composite,
    /// A rule can only ask whether it is NULL.
    Other,
}

#[derive(PartialEq)]
pub struct Enum {
    pub name: String,
    pub ty: ColumnType,
    /// Each label, and its variant.
    pub variants: Vec<(String, String)>,
}

impl Enum {
    pub fn variant(&self, label: &str) -> Option<&str> {
        self.variants.iter().find(|it| it.0 == label).map(|it| it.1.as_str())
    }
}

/// Each with the server's name for it, its type in the catalog, and its type in Rust.
const BUILT_IN: [(Kind, &str, BaseType, &str); 16] = [
    (Kind::Boolean, "boolean", BaseType::BOOLEAN, "bool"),
    (Kind::Smallint, "smallint", BaseType::SMALLINT, "i16"),
    (Kind::Integer, "integer", BaseType::INTEGER, "i32"),
    (Kind::Bigint, "bigint", BaseType::BIGINT, "i64"),
    (Kind::Real, "real", BaseType::REAL, "f32"),
    (Kind::Double, "double precision", BaseType::DOUBLE, "f64"),
    (Kind::Decimal, "numeric", BaseType::NUMERIC, "Decimal"),
    (Kind::Text, "text", BaseType::TEXT, "String"),
    (Kind::Text, "character varying", BaseType::TEXT, "String"),
    (Kind::Bytes, "bytea", BaseType::BYTEA, "Vec<u8>"),
    (Kind::Uuid, "uuid", BaseType::UUID, "Uuid"),
    (Kind::Date, "date", BaseType::DATE, "NaiveDate"),
    (Kind::Time, "time without time zone", BaseType::TIME, "NaiveTime"),
    (Kind::Timestamp, "timestamp without time zone", BaseType::TIMESTAMP, "NaiveDateTime"),
    (Kind::TimestampTz, "timestamp with time zone", BaseType::TIMESTAMPTZ, "DateTime<Utc>"),
    (Kind::Json, "jsonb", BaseType::JSONB, "serde_json::Value"),
];

impl Kind {
    pub fn built_in(sql: &str) -> Option<Self> {
        BUILT_IN.into_iter().find(|it| it.1 == sql).map(|it| it.0)
    }

    /// The type in the catalog and in Rust, of one that is [built in](Self::built_in).
    pub fn types(&self) -> Option<(BaseType, &'static str)> {
        BUILT_IN.into_iter().find(|it| it.0 == *self).map(|it| (it.2, it.3))
    }

    /// The type that a rule compares it as. `None` if a rule cannot compare it.
    pub fn column_type(&self) -> Option<ColumnType> {
        match self {
            Self::Enum(it) => Some(it.ty),
            Self::Duration | Self::Interval => Some(ColumnType::of(BaseType::INTERVAL)),
            Self::Json => None,
            _ => self.types().map(|it| ColumnType::of(it.0)),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Smallint | Self::Integer | Self::Bigint)
    }

    /// What follows `as`, if it is a number.
    pub fn number_name(&self) -> Option<&'static str> {
        let is_number =
            self.is_integer() || matches!(self, Self::Real | Self::Double | Self::Decimal);
        self.types().filter(|_| is_number).map(|it| it.1)
    }

    /// Whether `wide` is another kind that holds each of its values.
    pub fn widens_to(&self, wide: &Self) -> bool {
        match (self, wide) {
            (Self::Smallint, Self::Integer)
            | (Self::Smallint | Self::Integer, Self::Bigint)
            | (Self::Real, Self::Double) => true,
            _ => self.is_integer() && *wide == Self::Decimal,
        }
    }

    pub fn is_ordered(&self) -> bool {
        *self != Self::Boolean && self.column_type().is_some()
    }
}
