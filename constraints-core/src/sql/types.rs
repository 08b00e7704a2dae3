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
    /// The name is the user's SQL, with any modifiers.
    Written,
}

/// What `#[column(..)]` says of a type. On an array it is said of the elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Limit {
    /// Of `text`.
    Varchar(u32),
    /// Of `text`: `varchar` without a length.
    AnyVarchar,
    /// Of `bpchar`.
    Char(u32),
    Numeric {
        precision: u16,
        scale: u16,
    },
    /// The decimals of a second that a time or a timestamp keeps.
    Precision(u8),
    /// This and the next choose a base type, so no [`ColumnType`] holds them.
    Cidr,
    /// The text of `sql_type = ".."`.
    Written(&'static str),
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
    pub const JSON: Self = Self::built_in("json");
    pub const BPCHAR: Self = Self::built_in("bpchar");
    pub const CIDR: Self = Self::built_in("cidr");
    /// The extension of the same name creates it.
    pub const CITEXT: Self = Self::built_in("citext");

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

    /// Any type, as SQL. The derive has checked that the text is a type's name and no more.
    pub const fn written(sql: &'static str) -> Self {
        Self { name: sql, origin: Origin::Written }
    }

    /// The SQL of a [written](Self::written) type.
    pub const fn as_written(self) -> Option<&'static str> {
        if let Origin::Written = self.origin { Some(self.name) } else { None }
    }

    /// The name of a [named](Self::named) type.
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

    #[inline]
    pub const fn is_citext(self) -> bool {
        matches!((self.origin, self.name.as_bytes()), (Origin::BuiltIn(_), b"citext"))
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::SMALLINT | Self::INTEGER | Self::BIGINT)
    }

    pub fn is_range(self) -> bool {
        matches!(self.origin, Origin::BuiltIn(Some(_))) && self.name.ends_with("range")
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

    pub const fn limited(self, limit: Limit) -> Self {
        let (base, limit) = match limit {
            Limit::Varchar(_) | Limit::AnyVarchar => (BaseType::TEXT, Some(limit)),
            Limit::Char(_) => (BaseType::BPCHAR, Some(limit)),
            Limit::Numeric { .. } | Limit::Precision(_) => (self.base, Some(limit)),
            Limit::Cidr => (BaseType::CIDR, None),
            // An array's type may be written whole, or as that of its elements.
            Limit::Written(sql) => match sql.as_bytes() {
                [element @ .., b'[', b']'] if self.array => {
                    (BaseType::written(sql.split_at(element.len()).0), None)
                }
                _ => (BaseType::written(sql), None),
            },
        };
        Self { base, limit, ..self }
    }

    pub fn sql(self) -> String {
        let element = match self.limit {
            Some(Limit::Varchar(length)) => format!("varchar({length})"),
            Some(Limit::AnyVarchar) => "varchar".to_owned(),
            Some(Limit::Char(length)) => format!("char({length})"),
            Some(Limit::Numeric { precision, scale }) => format!("numeric({precision}, {scale})"),
            Some(Limit::Precision(digits)) => format!("{}({digits})", self.base.sql()),
            Some(Limit::Cidr | Limit::Written(_)) | None => self.base.sql().into_owned(),
        };
        if self.array { element + "[]" } else { element }
    }

    /// The type without a length or a precision, for a cast. A cast to a type with a length cuts
    /// a value in silence, where an assignment refuses it.
    pub fn unlimited_sql(self) -> String {
        let element = self.base.as_written().map_or_else(|| self.base.sql().into(), unmodified);
        if self.array { element + "[]" } else { element }
    }
}

/// A written type without what it has in parentheses.
fn unmodified(sql: &str) -> String {
    let (mut quoted, mut inside, mut plain) = (false, false, String::new());
    for c in sql.chars() {
        quoted ^= c == '"';
        match c {
            '(' | ')' if !quoted => inside = c == '(',
            _ if inside => {}
            _ => plain.push(c),
        }
    }
    let element = plain.trim_end_matches("[]");
    let unlimited = match element.trim().to_ascii_lowercase().as_str() {
        // Alone, these have a length of one.
        "bit" => "varbit",
        "char" | "character" => "bpchar",
        _ => element,
    };
    format!("{unlimited}{}", &plain[element.len()..])
}

#[cfg(test)]
mod tests {
    use super::unmodified;

    #[test]
    fn a_written_type_loses_only_its_modifiers() {
        let written = ["vector(3)", "bit(8)[]", "time(3) with time zone", r#"a."b(1)"(Point,4)"#];
        let expected = ["vector", "varbit[]", "time with time zone", r#"a."b(1)""#];
        assert_eq!(written.map(unmodified), expected);
    }
}
