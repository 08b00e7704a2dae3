//! The types of columns and of values in a rule.

use std::borrow::Cow;

use super::QualifiedName;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnType {
    pub base: BaseType,
    pub limit: Option<Limit>,
    pub array: bool,
}

/// A type without a modifier or dimensions. It is known by its name, so there can be any: the
/// constants here are only those that code outside a type's own file asks about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BaseType {
    name: &'static str,
    origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Origin {
    /// With the OIDs of the type and of its array, if they are in [`OIDS`].
    BuiltIn(Option<(u32, u32)>),
    /// With its schema, unless that is left to `search_path`.
    Named(Option<&'static str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Limit {
    Varchar(u32),
    Numeric { precision: u16, scale: u16 },
}

/// The OIDs of a type and of its array, which are the same on every server. They spare a driver
/// from asking; a type need not be here.
pub const OIDS: &[(&str, (u32, u32))] = &[
    ("bigint", (20, 1016)),
    ("boolean", (16, 1000)),
    ("bpchar", (1042, 1014)),
    ("bytea", (17, 1001)),
    ("cidr", (650, 651)),
    ("date", (1082, 1182)),
    ("daterange", (3912, 3913)),
    ("double precision", (701, 1022)),
    ("inet", (869, 1041)),
    ("int4range", (3904, 3905)),
    ("int8range", (3926, 3927)),
    ("integer", (23, 1007)),
    ("interval", (1186, 1187)),
    ("json", (114, 199)),
    ("jsonb", (3802, 3807)),
    ("macaddr", (829, 1040)),
    ("numeric", (1700, 1231)),
    ("numrange", (3906, 3907)),
    ("real", (700, 1021)),
    ("smallint", (21, 1005)),
    ("text", (25, 1009)),
    ("time", (1083, 1183)),
    ("timestamp", (1114, 1115)),
    ("timestamptz", (1184, 1185)),
    ("tsrange", (3908, 3909)),
    ("tstzrange", (3910, 3911)),
    ("uuid", (2950, 2951)),
    ("varchar", (1043, 1015)),
];

impl BaseType {
    pub const BOOLEAN: Self = Self::built_in("boolean");
    pub const SMALLINT: Self = Self::built_in("smallint");
    pub const INTEGER: Self = Self::built_in("integer");
    pub const BIGINT: Self = Self::built_in("bigint");
    pub const REAL: Self = Self::built_in("real");
    pub const DOUBLE: Self = Self::built_in("double precision");
    pub const NUMERIC: Self = Self::built_in("numeric");
    pub const TEXT: Self = Self::built_in("text");
    pub const BYTEA: Self = Self::built_in("bytea");
    pub const UUID: Self = Self::built_in("uuid");
    pub const DATE: Self = Self::built_in("date");
    pub const TIME: Self = Self::built_in("time");
    pub const TIMESTAMP: Self = Self::built_in("timestamp");
    pub const TIMESTAMPTZ: Self = Self::built_in("timestamptz");
    pub const INTERVAL: Self = Self::built_in("interval");
    pub const JSONB: Self = Self::built_in("jsonb");

    /// A type that every server has. The name is written as it is, in lower case and not quoted.
    pub const fn built_in(name: &'static str) -> Self {
        let (mut rest, mut oids) = (OIDS, None);
        while let [(known, its), others @ ..] = rest {
            if known.eq_ignore_ascii_case(name) {
                oids = Some(*its);
            }
            rest = others;
        }
        Self { name, origin: Origin::BuiltIn(oids) }
    }

    /// A type that a schema or an extension creates, whose OIDs differ between databases.
    pub const fn named(schema: Option<&'static str>, name: &'static str) -> Self {
        Self { name, origin: Origin::Named(schema) }
    }

    /// The name of a type that is not built in.
    pub fn qualified_name(self) -> Option<QualifiedName> {
        let Origin::Named(schema) = self.origin else { return None };
        Some(QualifiedName { schema: schema.map(str::to_owned), name: self.name.to_owned() })
    }

    pub fn sql(self) -> Cow<'static, str> {
        self.qualified_name().map_or(self.name.into(), |name| name.sql().into())
    }

    /// `None` if only the server knows it.
    pub const fn oid(self) -> Option<u32> {
        if let Origin::BuiltIn(Some((oid, _))) = self.origin { Some(oid) } else { None }
    }

    /// `None` if only the server knows it.
    pub const fn array_oid(self) -> Option<u32> {
        if let Origin::BuiltIn(Some((_, oid))) = self.origin { Some(oid) } else { None }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::SMALLINT | Self::INTEGER | Self::BIGINT)
    }

    /// Whether it is a date, a time of day or a timestamp.
    pub fn is_datetime(self) -> bool {
        matches!(self, Self::DATE | Self::TIME | Self::TIMESTAMP | Self::TIMESTAMPTZ)
    }
}

impl ColumnType {
    pub const fn of(base: BaseType) -> Self {
        Self { base, limit: None, array: false }
    }

    /// The type of an array's elements. Any other type is its own.
    pub const fn element(self) -> Self {
        Self { array: false, ..self }
    }

    /// The OID that values of it are sent under, or `None` if only the server knows it.
    pub const fn oid(self) -> Option<u32> {
        if self.array { self.base.array_oid() } else { self.base.oid() }
    }

    pub fn sql(self) -> String {
        let element = match self.limit {
            Some(Limit::Varchar(length)) => format!("varchar({length})"),
            Some(Limit::Numeric { precision, scale }) => format!("numeric({precision}, {scale})"),
            None => self.base.sql().into_owned(),
        };
        if self.array { element + "[]" } else { element }
    }
}
