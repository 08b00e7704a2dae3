//! Values on their way to and from the server, in its binary format.

use std::fmt;

use constraints_core::catalog::{BaseType, ColumnType};
use constraints_core::eval::sql_type::Facts;
use constraints_core::model::wire;
use constraints_core::{DecodeError, SqlType};

const TEXT: [u32; 2] = [25, 1009];
const VARCHAR: [u32; 2] = [1043, 1015];
const BPCHAR: [u32; 2] = [1042, 1014];
const INET: [u32; 2] = [869, 1041];
const CIDR: [u32; 2] = [650, 651];
/// Types that a schema or an extension creates have OIDs from here on.
pub const FIRST_USER_OID: u32 = 16384;

/// A bound value, made by [`param`].
#[derive(Clone)]
pub struct Param {
    /// The built-in type that it is sent as.
    pub(crate) ty: ColumnType,
    /// The type that it stands for, where that is another: a native enum, say.
    pub(crate) target: Option<ColumnType>,
    /// `None` is NULL.
    pub(crate) bytes: Option<Vec<u8>>,
}

/// Makes a parameter of any [`SqlType`](trait@SqlType), such as a derived enum or newtype, for a
/// query of your own or an [`Update`](crate::db::Update)'s SQL.
///
/// sqlx's own queries get a native enum or `CiText` as text, so there write `$1::mood`, or derive
/// with `#[sql_type(sqlx)]`.
///
/// ```
/// let at_least = constraints::db::param(&3_i32);
/// assert_eq!(format!("{at_least:?}"), "Param(integer)");
/// ```
#[must_use]
pub fn param<T: SqlType>(value: &T) -> Param {
    Param::of(&T::__FACTS, wire::encode(value))
}

impl Param {
    pub(crate) fn new(ty: ColumnType, bytes: Option<Vec<u8>>) -> Self {
        Self { ty, target: None, bytes }
    }

    pub(crate) fn of(facts: &Facts, bytes: Option<Vec<u8>>) -> Self {
        Self { ty: facts.carrier, target: target(facts), bytes }
    }

    /// How a statement refers to it as the parameter with this number.
    pub(crate) fn place(&self, number: usize) -> String {
        converted(&format!("${number}"), self.target)
    }

    pub(crate) fn bytes(&self) -> Option<&[u8]> {
        self.bytes.as_deref()
    }

    pub(crate) fn size(&self) -> usize {
        self.bytes().map_or(0, <[u8]>::len)
    }
}

/// The type that a value must be cast to from the one that it is sent as, if any. Statements name
/// such types and never their OIDs, so nothing is looked up, also behind a pooler.
pub fn target(facts: &Facts) -> Option<ColumnType> {
    // The cast to cidr clears host bits, which would make it another row's key. None is needed.
    let is_alike = facts.underlying == ColumnType::of(BaseType::CIDR);
    (facts.underlying.base != facts.carrier.base && !is_alike).then_some(facts.underlying)
}

/// A sent value as its [`target`].
pub fn converted(sql: &str, target: Option<ColumnType>) -> String {
    target.map_or_else(|| sql.to_owned(), |ty| format!("({sql}::{})", ty.unlimited_sql()))
}

/// Drivers log parameters through this, so it leaves the value out.
impl fmt::Debug for Param {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Param({})", self.target.unwrap_or(self.ty).unlimited_sql())
    }
}

/// A row of a result.
pub trait Row: Send + Sync {
    /// `None` if there is no such column.
    fn value(&self, column: usize) -> Option<Value<'_>>;

    fn name(&self, column: usize) -> Option<&str>;
}

#[derive(Clone, Copy)]
pub struct Value<'r> {
    /// The type's OID, or 0 if the value is not in the binary format.
    pub oid: u32,
    /// `None` is NULL.
    pub bytes: Option<&'r [u8]>,
}

/// Why a value cannot become a Rust value.
#[derive(Debug)]
pub enum Unreadable {
    Missing,
    OtherType { found: u32 },
    Null(DecodeError),
    OutOfRange(DecodeError),
}

pub fn decode<T: SqlType>(value: Option<Value<'_>>) -> Result<T, Unreadable> {
    let Value { oid, bytes } = value.ok_or(Unreadable::Missing)?;
    // An enum and citext have the binary format of text, and a domain that of its base.
    let is_named = oid >= FIRST_USER_OID && T::__FACTS.ty.oid().is_none();
    if !(is_named || fits(T::__FACTS.carrier, oid)) {
        return Err(Unreadable::OtherType { found: oid });
    }
    wire::decode(bytes).map_err(if bytes.is_some() {
        Unreadable::OutOfRange
    } else {
        Unreadable::Null
    })
}

pub fn oid(ty: ColumnType) -> u32 {
    ty.oid().unwrap_or_default()
}

/// Whether values of the type with this OID have the binary format of `ty`.
pub fn fits(ty: ColumnType, found: u32) -> bool {
    let at = usize::from(ty.array);
    let alike: [&[u32]; 2] = [&[TEXT[at], VARCHAR[at], BPCHAR[at]], &[INET[at], CIDR[at]]];
    found == oid(ty) || alike.iter().any(|it| it.contains(&oid(ty)) && it.contains(&found))
}

/// The name that `pg_type` has for the common built-in types.
pub fn type_name(oid: u32) -> &'static str {
    match oid {
        0 => "text, as a query without parameters gives it",
        16 => "bool",
        17 => "bytea",
        20 => "int8",
        21 => "int2",
        23 => "int4",
        25 => "text",
        114 => "json",
        650 => "cidr",
        700 => "float4",
        701 => "float8",
        869 => "inet",
        1042 => "bpchar",
        1043 => "varchar",
        1082 => "date",
        1083 => "time",
        1114 => "timestamp",
        1184 => "timestamptz",
        1186 => "interval",
        1700 => "numeric",
        2950 => "uuid",
        3802 => "jsonb",
        _ => "another",
    }
}
