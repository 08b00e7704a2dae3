//! What the derive records of a model, as constants. Expressions are not here: they are code.

use crate::catalog::{Action, BaseType, Deferral, Limit, Nulls, QualifiedName};
use crate::eval::sql_type::Facts;
use crate::model::partition::Partitioning;

/// The derive writes only what differs from [`Self::EMPTY`], and likewise in the other structs here.
pub struct Declaration {
    /// The struct's name.
    pub model: &'static str,
    /// The struct's name as lower-case words.
    pub noun: &'static str,
    pub schema: Option<&'static str>,
    pub table: &'static str,
    pub renamed_from: Option<&'static str>,
    pub unlogged: bool,
    pub comment: Option<&'static str>,
    pub partition_by: Option<&'static Partitioning>,
    pub view: Option<&'static str>,
    /// One for each column: a flattened group's stand in its place, and a skipped field has none.
    pub fields: &'static [Field],
    pub rules: &'static [Rule],
    pub indexes: &'static [Index],
}

#[derive(Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    pub column: &'static str,
    pub label: Option<&'static str>,
    pub renamed_from: Option<&'static str>,
    pub facts: Facts,
    pub role: Role,
    /// Which kind of [`Role::Identity`] it is.
    pub numbering: Numbering,
    pub comment: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// Numbered by a sequence: an identity or a serial column.
    Identity,
    /// Left to the column's default on insert.
    ServerDefault,
    /// Computed from these fields.
    Generated(&'static [usize]),
    Version,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    ByDefault,
    /// No update may set the column, and an insert only with `OVERRIDING SYSTEM VALUE`.
    Always,
    /// With the name of the sequence, unless that is the default.
    Serial(Option<&'static str>),
}

/// An index that enforces no rule.
#[derive(Clone, Copy)]
pub struct Index {
    /// The fields that its keys read, in the order written.
    pub subjects: &'static [usize],
    /// Every field that it reads.
    pub reads: &'static [usize],
    pub name: Option<&'static str>,
    pub renamed_from: Option<&'static str>,
    pub options: IndexOptions,
}

#[derive(Clone, Copy)]
pub struct IndexOptions {
    pub method: Option<&'static str>,
    /// One for each key, or none if no key has any.
    pub keys: &'static [KeyOptions],
    pub include: &'static [usize],
    pub storage: &'static [(&'static str, &'static str)],
}

/// The parts of a [`Key`](crate::catalog::Key) beside its value.
#[derive(Clone, Copy)]
pub struct KeyOptions {
    pub collation: Option<&'static str>,
    /// Its schema and its name.
    pub operator_class: Option<(Option<&'static str>, &'static str)>,
    pub descending: bool,
    pub nulls: Option<Nulls>,
    pub operator: Option<&'static str>,
}

/// Fields are given by their index in [`Declaration::fields`].
#[derive(Clone, Copy)]
pub struct Rule {
    pub kind: ConstraintKind,
    /// The fields that the rule is about, in the order written: its keys, if it has any.
    pub subjects: &'static [usize],
    /// Every field that it reads.
    pub reads: &'static [usize],
    /// The fields that a violation names.
    pub blames: &'static [usize],
    pub name: Option<&'static str>,
    pub message: Option<&'static str>,
    pub code: Option<&'static str>,
    pub deferral: Deferral,
    pub not_valid: bool,
    /// For a primary key, a unique rule or an exclusion.
    pub index: IndexOptions,
}

#[derive(Clone, Copy)]
pub enum ConstraintKind {
    PrimaryKey,
    Check,
    Unique {
        nulls_not_distinct: bool,
        as_index: bool,
        /// Whether its keys are fields and it has no condition.
        plain: bool,
    },
    Exclude,
    ForeignKey(Reference),
    Frozen {
        whole_row: bool,
    },
    Transition,
    Custom,
}

#[derive(Clone, Copy)]
pub struct Reference {
    /// A function, because models may refer to each other and constants may not.
    pub target: fn() -> &'static Declaration,
    /// Field names; none for the target's primary key.
    pub target_fields: &'static [&'static str],
    pub on_delete: Action,
    pub on_delete_fields: &'static [usize],
    pub on_update: Action,
    pub match_full: bool,
    pub delete_message: Option<&'static str>,
}

impl Declaration {
    pub const EMPTY: Self = Self {
        model: "",
        noun: "",
        schema: None,
        table: "",
        renamed_from: None,
        unlogged: false,
        comment: None,
        partition_by: None,
        view: None,
        fields: &[],
        rules: &[],
        indexes: &[],
    };

    pub fn name(&self) -> QualifiedName {
        QualifiedName { schema: self.schema.map(str::to_owned), name: self.table.to_owned() }
    }

    /// The fields of the primary key, in its own order; none if there is no such key.
    pub fn primary_key(&self) -> &'static [usize] {
        let key = self.rules.iter().find(|rule| matches!(rule.kind, ConstraintKind::PrimaryKey));
        key.map_or(&[], |rule| rule.subjects)
    }

    pub fn field_named(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    pub fn columns(&self, fields: &[usize]) -> Vec<String> {
        fields.iter().map(|field| self.fields[*field].column.to_owned()).collect()
    }

    /// Whether a foreign key can refer to these fields, which are distinct and in any order.
    pub const fn has_key(&self, fields: &[usize]) -> bool {
        let mut rules = if self.view.is_some() { &[] } else { self.rules };
        while let [rule, rest @ ..] = rules {
            let usable = !rule.deferral.is_deferrable()
                && matches!(
                    rule.kind,
                    ConstraintKind::PrimaryKey | ConstraintKind::Unique { plain: true, .. }
                );
            if usable && rule.subjects.len() == fields.len() && includes(rule.subjects, fields) {
                return true;
            }
            rules = rest;
        }
        false
    }

    /// Whether a foreign key can refer to the primary key, if there is one.
    pub const fn has_immediate_primary_key(&self) -> bool {
        let mut rules = self.rules;
        while let [rule, rest @ ..] = rules {
            if matches!(rule.kind, ConstraintKind::PrimaryKey) {
                return !rule.deferral.is_deferrable();
            }
            rules = rest;
        }
        true
    }
}

impl Field {
    /// A field with no options. A call is cheaper to compile than a struct with a base.
    pub const fn plain(name: &'static str, column: &'static str, facts: Facts) -> Self {
        Self { name, column, facts, ..Self::PLAIN }
    }

    pub const PLAIN: Self = Self {
        name: "",
        column: "",
        label: None,
        renamed_from: None,
        facts: Facts::of::<bool>(),
        role: Role::Plain,
        numbering: Numbering::ByDefault,
        comment: None,
    };
}

/// Whether a column can have a collation. Of a type that is only written out, the server knows.
pub const fn is_collatable(facts: &Facts) -> bool {
    let base = facts.underlying.base;
    base.is_citext()
        || matches!(facts.limit, Some(Limit::Written(_) | Limit::Char(_)))
        || matches!((base.oid(), BaseType::TEXT.oid()), (Some(a), Some(b)) if a == b)
}

impl Rule {
    /// A check with no options, as [`Field::plain`] is a field with none.
    pub const fn check(
        subjects: &'static [usize],
        reads: &'static [usize],
        blames: &'static [usize],
    ) -> Self {
        Self { subjects, reads, blames, ..Self::CHECK }
    }

    pub const CHECK: Self = Self {
        kind: ConstraintKind::Check,
        subjects: &[],
        reads: &[],
        blames: &[],
        name: None,
        message: None,
        code: None,
        deferral: Deferral::NotDeferrable,
        not_valid: false,
        index: IndexOptions::NONE,
    };
}

impl Index {
    pub const EMPTY: Self = Self {
        subjects: &[],
        reads: &[],
        name: None,
        renamed_from: None,
        options: IndexOptions::NONE,
    };
}

impl IndexOptions {
    pub const NONE: Self = Self { method: None, keys: &[], include: &[], storage: &[] };
}

impl KeyOptions {
    pub const NONE: Self = Self {
        collation: None,
        operator_class: None,
        descending: false,
        nulls: None,
        operator: None,
    };
}

const fn includes(all: &[usize], some: &[usize]) -> bool {
    match (all, some) {
        (_, []) => true,
        ([], _) => false,
        ([first, others @ ..], [wanted, rest @ ..]) => {
            (*first == *wanted || includes(others, &[*wanted])) && includes(all, rest)
        }
    }
}

impl Role {
    /// Whether an insert leaves the column out.
    pub fn is_assigned_by_server(self) -> bool {
        matches!(self, Self::Identity | Self::ServerDefault | Self::Generated(_))
    }
}
