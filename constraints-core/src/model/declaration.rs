//! What the derive records of a model, as constants. Expressions are not here: they are code.

use crate::catalog::{Action, QualifiedName};
use crate::eval::sql_type::Facts;

pub struct Declaration {
    /// The struct's name.
    pub model: &'static str,
    /// The struct's name as lower-case words.
    pub noun: &'static str,
    pub schema: Option<&'static str>,
    pub table: &'static str,
    pub renamed_from: Option<&'static str>,
    pub partition_by: Option<&'static str>,
    pub view: Option<&'static str>,
    pub fields: &'static [Field],
    pub rules: &'static [Rule],
}

pub struct Field {
    pub name: &'static str,
    pub column: &'static str,
    pub renamed_from: Option<&'static str>,
    pub facts: Facts,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    Identity,
    /// Left to the column's default on insert.
    ServerDefault,
    /// Computed from these fields.
    Generated(&'static [usize]),
    Version,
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
}

#[derive(Clone, Copy)]
pub enum ConstraintKind {
    PrimaryKey,
    Check,
    Unique {
        include: &'static [usize],
        nulls_not_distinct: bool,
        deferred: bool,
        /// Whether its keys are plain fields and it has no condition.
        plain: bool,
    },
    Exclude {
        deferred: bool,
    },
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
    pub deferred: bool,
    pub delete_message: Option<&'static str>,
}

impl Declaration {
    /// For the impl that stands in for a struct with a mistake.
    pub const EMPTY: Self = Self {
        model: "",
        noun: "",
        schema: None,
        table: "",
        renamed_from: None,
        partition_by: None,
        view: None,
        fields: &[],
        rules: &[],
    };

    pub fn name(&self) -> QualifiedName {
        QualifiedName { schema: self.schema.map(str::to_owned), name: self.table.to_owned() }
    }

    /// The fields of the primary key; none if there is no such key.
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
            let usable = matches!(
                rule.kind,
                ConstraintKind::PrimaryKey
                    | ConstraintKind::Unique { plain: true, deferred: false, .. }
            );
            if usable && rule.subjects.len() == fields.len() && includes(rule.subjects, fields) {
                return true;
            }
            rules = rest;
        }
        false
    }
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
