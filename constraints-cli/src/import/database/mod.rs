//! What the server's catalog says, as plain data.
//!
//! All SQL in it is as the server writes it with an empty `search_path`, so a name without a schema
//! is always a built-in one.

mod read;

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::escape;
use serde::Deserialize;

pub use self::read::{SETTINGS, read};

pub type Oid = u32;

pub struct Database {
    /// Whether a name without a schema is in `public`.
    pub is_public_current: bool,
    pub schemas: Vec<String>,
    pub relations: BTreeMap<Oid, Relation>,
    /// Those that are not built in, without arrays.
    pub types: HashMap<Oid, Type>,
    /// Those of no extension.
    pub functions: HashMap<Oid, Function>,
    pub sequences: HashMap<Oid, Sequence>,
    pub collations: HashMap<Oid, Collation>,
    pub extensions: HashMap<Oid, Extension>,
    /// What a table, a type or a function needs directly.
    pub needs: HashMap<Object, Vec<Need>>,
    pub attachments: Vec<Attachment>,
}

impl Database {
    /// The name as a model declares it.
    pub fn declared(&self, name: &Name) -> QualifiedName {
        // The derive takes a dot in a name for a mistake, unless the schema is given too.
        let is_implied =
            self.is_public_current && name.schema == "public" && !name.name.contains('.');
        QualifiedName {
            schema: (!is_implied).then(|| name.schema.clone()),
            name: name.name.clone(),
        }
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(from = "(String, String)")]
pub struct Name {
    pub schema: String,
    pub name: String,
}

impl From<(String, String)> for Name {
    fn from((schema, name): (String, String)) -> Self {
        Self { schema, name }
    }
}

impl Name {
    pub fn sql(&self) -> String {
        format!("{}.{}", escape::name(&self.schema), escape::name(&self.name))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.schema, self.name)
    }
}

#[derive(Deserialize)]
pub struct Relation {
    pub oid: Oid,
    pub name: Name,
    pub kind: RelationKind,
    pub unlogged: bool,
    pub comment: Option<String>,
    /// What follows `PARTITION BY`.
    pub partition_by: Option<String>,
    /// The table that it is a partition of, and its `FOR VALUES` or `DEFAULT`.
    pub partition_of: Option<(Oid, String)>,
    #[serde(skip)]
    pub partitions: Vec<Oid>,
    #[serde(skip)]
    pub columns: Vec<Column>,
    /// In order of name, without those that it has from a partitioned parent.
    #[serde(skip)]
    pub constraints: Vec<Constraint>,
    /// As `constraints`. Those of constraints are among them.
    #[serde(skip)]
    pub indexes: Vec<Index>,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq)]
pub enum RelationKind {
    #[serde(rename = "r", alias = "p")]
    Table,
    #[serde(rename = "v")]
    View,
    #[serde(rename = "m")]
    MaterializedView,
    #[serde(rename = "f")]
    ForeignTable,
}

impl Relation {
    pub fn position(&self, number: i16) -> Option<usize> {
        self.columns.binary_search_by_key(&number, |it| it.number).ok()
    }
}

/// A type as a column or a domain uses it.
#[derive(Deserialize)]
pub struct TypeUse {
    /// For an array, this and `sql` are of its elements.
    pub oid: Oid,
    /// With its modifiers.
    pub sql: String,
    pub array: bool,
    /// Unless it is the type's own.
    pub collation: Option<Oid>,
}

impl TypeUse {
    pub fn whole_sql(&self) -> String {
        format!("{}{}", self.sql, if self.array { "[]" } else { "" })
    }
}

#[derive(Deserialize)]
pub struct Column {
    pub table: Oid,
    pub number: i16,
    pub name: String,
    pub ty: TypeUse,
    pub required: bool,
    pub identity: Option<Identity>,
    pub default: Option<String>,
    pub generated: Option<String>,
    /// Whether it is generated when it is read.
    pub is_virtual: bool,
    pub comment: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
pub enum Identity {
    #[serde(rename = "a")]
    Always,
    #[serde(rename = "d")]
    ByDefault,
}

#[derive(Deserialize)]
pub struct Constraint {
    /// A table or a domain.
    pub owner: Object,
    pub name: String,
    pub kind: ConstraintKind,
    pub definition: String,
    pub check: Option<String>,
    pub columns: Vec<i16>,
    pub index: Oid,
    pub deferrable: bool,
    pub deferred: bool,
    pub validated: bool,
    /// Whether it is NO INHERIT, NOT ENFORCED or temporal, which no rule can say.
    pub is_unusual: bool,
    pub reference: Option<Reference>,
    /// For an exclusion, one for each key.
    pub operators: Vec<String>,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq)]
pub enum ConstraintKind {
    #[serde(rename = "p")]
    PrimaryKey,
    #[serde(rename = "c")]
    Check,
    #[serde(rename = "u")]
    Unique,
    #[serde(rename = "x")]
    Exclude,
    #[serde(rename = "f")]
    ForeignKey,
}

#[derive(Deserialize)]
pub struct Reference {
    pub table: Oid,
    pub columns: Vec<i16>,
    pub match_full: bool,
    /// This and `on_update` are the catalog's letters.
    pub on_delete: char,
    pub on_delete_columns: Vec<i16>,
    pub on_update: char,
}

#[derive(Deserialize)]
pub struct Index {
    pub oid: Oid,
    pub table: Oid,
    pub name: String,
    pub method: String,
    pub definition: String,
    pub unique: bool,
    pub valid: bool,
    pub nulls_not_distinct: bool,
    pub keys: Vec<IndexKey>,
    pub include: Vec<i16>,
    pub condition: Option<String>,
    /// Each as `name=value`.
    pub storage: Vec<String>,
    /// Whether an operator class has parameters.
    pub has_key_options: bool,
}

#[derive(Deserialize)]
pub struct IndexKey {
    /// Zero for an expression.
    pub column: i16,
    pub expression: Option<String>,
    /// Unless it is the column's, or for an expression the database's.
    pub collation: Option<Oid>,
    /// Unless it is the default one.
    pub class: Option<Name>,
    pub descending: bool,
    pub nulls_first: bool,
}

#[derive(Deserialize)]
pub struct Type {
    pub oid: Oid,
    pub name: Name,
    /// As the server writes it in a cast.
    pub sql: String,
    pub comment: Option<String>,
    pub extension: Option<Oid>,
    /// Whether a built-in type has its name.
    pub is_shadowed: bool,
    pub labels: Option<Vec<String>>,
    pub domain: Option<Domain>,
    /// What follows `CREATE TYPE name AS`, for a composite or a range.
    pub structure: Option<String>,
}

#[derive(Deserialize)]
pub struct Domain {
    pub base: TypeUse,
    pub required: bool,
    pub default: Option<String>,
    #[serde(skip)]
    pub checks: Vec<Constraint>,
}

#[derive(Deserialize)]
pub struct Function {
    pub oid: Oid,
    pub name: Name,
    /// Its name and the types of its arguments, as SQL.
    pub signature: String,
    pub is_sql: bool,
    pub body: String,
    pub definition: String,
}

#[derive(Deserialize)]
pub struct Sequence {
    pub oid: Oid,
    pub name: Name,
    /// The default of a serial column that draws from it.
    pub next_value: String,
    /// What follows its name in `CREATE SEQUENCE`.
    pub options: String,
    /// Whether it counts from one, by one, to the end of its type.
    pub is_plain: bool,
    /// A table, and the number of its column.
    pub owner: Option<(Oid, i16)>,
    pub is_identity: bool,
}

#[derive(Deserialize)]
pub struct Collation {
    pub oid: Oid,
    pub name: Name,
    /// What `CREATE COLLATION` takes in parentheses.
    pub options: String,
}

#[derive(Deserialize)]
pub struct Extension {
    pub oid: Oid,
    pub name: String,
    pub schema: String,
    /// The names of its functions.
    pub functions: Vec<String>,
    pub requires: Vec<Oid>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[serde(rename_all = "snake_case")]
pub enum Object {
    /// A table or a sequence.
    Relation(Oid),
    Type(Oid),
    Function(Oid),
    Collation(Oid),
    Extension(Oid),
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Need {
    Object(Object),
    /// An operator, a text search configuration or their like, in the server's words.
    Other(String),
}

/// Something on a table that no model declares.
#[derive(Deserialize)]
pub struct Attachment {
    pub table: Oid,
    /// What it is, in the plural.
    pub kind: String,
    pub name: Option<String>,
}
