//! The message table, and the way into it from what a server's error carries.

use std::collections::HashMap;

use crate::catalog::QualifiedName;
use crate::report::gist::{Gist, Param};
use crate::report::schema_error::{SchemaError, SchemaErrorKind};
use crate::report::violation::{Entry, Subject, Violation, Violations};
use crate::sql::naming;
use crate::sql::sqlstate::SqlState;

/// Every violation that a schema can give, with its name and message. With the `serde` feature it
/// serializes as a list, for front ends and translators.
///
/// ```
/// # use constraints::Model;
/// # #[derive(Model)]
/// # struct Tag {
/// #     #[constraint(unique)]
/// #     name: String,
/// # }
/// let schema = constraints::schema![Tag]?;
/// let names: Vec<&str> = schema.messages().iter().filter_map(|it| it.constraint()).collect();
/// assert_eq!(names, ["tag_name_key"]);
/// # Ok::<_, constraints::SchemaError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Messages {
    violations: Vec<Violation>,
    by_table: HashMap<&'static str, Vec<usize>>,
    partitions: HashMap<QualifiedName, Partition>,
    shard_suffixes: bool,
}

/// A partition, which errors name in place of its partitioned table.
#[derive(Clone, Debug)]
pub struct Partition {
    pub root: QualifiedName,
    /// From the partition's names for its indexes and constraints to the root's.
    pub names: HashMap<String, String>,
}

/// The structured fields of a server's error. Its text is localised and holds row values.
#[derive(Clone, Copy, Debug)]
pub struct ErrorFields<'e> {
    pub sqlstate: &'e str,
    pub schema: Option<&'e str>,
    pub table: Option<&'e str>,
    pub column: Option<&'e str>,
    pub constraint: Option<&'e str>,
}

/// Which end of a foreign key the statement wrote to. The error itself does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Referring,
    Referred,
}

impl Messages {
    /// Each entry, model by model in order of table name, then those that were added.
    pub fn iter(&self) -> std::slice::Iter<'_, Violation> {
        self.violations.iter()
    }

    fn push(&mut self, violation: Violation) {
        self.by_table.entry(violation.entry().table).or_default().push(self.violations.len());
        self.violations.push(violation);
    }

    /// The entries of a table. One whose model names the schema goes before one that leaves it open.
    fn of_table(&self, schema: Option<&str>, table: &str) -> impl Iterator<Item = usize> {
        let all = self.by_table.get(table).map_or(&[][..], Vec::as_slice);
        let schema_of = |index: &usize| self.violations[*index].entry().schema;
        let named = schema.is_some() && all.iter().any(|index| schema_of(index) == schema);
        all.iter().copied().filter(move |index| match schema {
            Some(_) if named => schema_of(index) == schema,
            Some(_) => schema_of(index).is_none(),
            // diesel does not pass the schema on.
            None => true,
        })
    }

    /// The one entry that fits, or `None` if there is none or there are several that differ.
    fn only(
        &self,
        schema: Option<&str>,
        table: Option<&str>,
        fits: impl Fn(&Entry) -> bool,
    ) -> Option<&Violation> {
        let entries: Vec<usize> = match table {
            Some(table) => self.of_table(schema, table).collect(),
            // The schema is then a domain's, which says nothing of the table's.
            None => (0..self.violations.len()).collect(),
        };
        let mut found =
            entries.into_iter().map(|index| &self.violations[index]).filter(|it| fits(it.entry()));
        let first = found.next()?;
        // Several tables may use one domain, and then it is enough that they say the same.
        let agrees = |other: &Violation| match table {
            Some(_) => other == first,
            None => (other.message(), other.code()) == (first.message(), first.code()),
        };
        found.all(agrees).then_some(first)
    }

    fn partition(&self, schema: Option<&str>, table: &str) -> Option<&Partition> {
        let in_schema = || {
            self.partitions
                .iter()
                .filter(move |(name, _)| schema.is_none() || name.schema.as_deref() == schema)
        };
        let mut named = in_schema().filter(|(name, _)| name.name == table);
        match (named.next(), named.next()) {
            (Some((_, partition)), None) => Some(partition),
            (Some(_), Some(_)) => None,
            // A trigger of a frozen or transition rule names its own table, in the partition's schema.
            (None, _) => {
                let mut under = in_schema().map(|(_, it)| it).filter(|it| it.root.name == table);
                under.next().filter(|first| under.all(|other| other.root == first.root))
            }
        }
    }

    fn find(&self, error: ErrorFields<'_>, side: Side) -> Option<Violation> {
        let sqlstate = SqlState::parse(error.sqlstate)?;
        let blocked = sqlstate == SqlState::RESTRICT
            || (sqlstate == SqlState::FOREIGN_KEY && side == Side::Referred);
        let raised_by = |entry: &Entry| {
            let has_index = [SqlState::UNIQUE, SqlState::EXCLUSION].contains(&entry.sqlstate);
            // An added entry fits whatever is raised under its name.
            [sqlstate, SqlState::INTEGRITY].contains(&entry.sqlstate)
                || (has_index && sqlstate == SqlState::INDEX_ENTRY_TOO_LARGE)
        };
        let only = |fits: &dyn Fn(&Entry) -> bool| self.only(error.schema, error.table, fits);
        let found = match error.constraint {
            // PostgreSQL 18 has names for NOT NULL constraints, but reports the column.
            _ if sqlstate == SqlState::NOT_NULL && error.column.is_some() => only(
                &|entry| matches!(entry.subject, Subject::Required(column) if Some(column) == error.column),
            ),
            Some(name) => only(&|entry| {
                blocked && matches!(&entry.subject, Subject::BlockedDelete(it) if it == name)
            })
            .or_else(|| {
                only(&|entry| {
                    matches!(&entry.subject, Subject::Constraint(it) if it == name)
                        && raised_by(entry)
                })
            })
            .or_else(|| {
                // The names that rules go by while a migration is under way.
                only(&|entry| match &entry.subject {
                    Subject::Required(column) => {
                        sqlstate == SqlState::CHECK && naming::required(entry.table, column) == name
                    }
                    Subject::Constraint(it) => {
                        raised_by(entry)
                            && (naming::incoming(it) == name || naming::outgoing(it) == name)
                    }
                    _ => false,
                })
            }),
            // The server names only the table for a row that fits no partition.
            None if sqlstate == SqlState::CHECK && error.table.is_some() => {
                only(&|entry| entry.subject == Subject::Partition)
            }
            None => None,
        }?;
        if sqlstate == SqlState::INDEX_ENTRY_TOO_LARGE {
            // The rule's own message would say that the value is taken.
            let Entry { subject, fields, schema, table, .. } = found.entry().clone();
            return of_value(error.sqlstate, schema, table, fields)
                .map(|it| Violation::custom(Entry { subject, ..it.entry().clone() }));
        }
        // The server does not say which of a domain's columns it refused.
        let own = found.entry();
        let is_elsewhere =
            |other: &Entry| other.subject == own.subject && other.fields != own.fields;
        if error.table.is_none() && self.violations.iter().any(|it| is_elsewhere(it.entry())) {
            return Some(Violation::custom(Entry { sqlstate, fields: Vec::new(), ..own.clone() }));
        }
        Some(found.raised_as(sqlstate))
    }
}

impl<'a> IntoIterator for &'a Messages {
    type Item = &'a Violation;
    type IntoIter = std::slice::Iter<'a, Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

// What follows is for the `constraints` crate, so it is not methods of the public type.

pub fn of(violations: impl IntoIterator<Item = Violation>) -> Messages {
    let mut messages = Messages::default();
    violations.into_iter().for_each(|violation| messages.push(violation));
    messages
}

pub fn set_partitions(messages: &mut Messages, partitions: HashMap<QualifiedName, Partition>) {
    messages.partitions = partitions;
}

pub fn allow_shard_suffixes(messages: &mut Messages) {
    messages.shard_suffixes = true;
}

pub fn explain(messages: &Messages, error: ErrorFields<'_>, side: Side) -> Option<Violation> {
    // The server names no table for a domain's CHECK, and a trigger's RAISE need not.
    let Some(table) = error.table else { return messages.find(error, side) };
    let in_root = || {
        let partition = messages.partition(error.schema, table)?;
        let constraint =
            error.constraint.map(|name| partition.names.get(name).map_or(name, String::as_str));
        let (schema, table) =
            (partition.root.schema.as_deref(), Some(partition.root.name.as_str()));
        messages.find(ErrorFields { schema, table, constraint, ..error }, side)
    };
    let unsharded = || {
        let constraint = error.constraint.map(without_shard);
        let find =
            |table| messages.find(ErrorFields { table: Some(table), constraint, ..error }, side);
        find(table).or_else(|| find(without_shard(table)))
    };
    messages
        .find(error, side)
        .or_else(in_root)
        .or_else(|| messages.shard_suffixes.then(unsharded).flatten())
}

/// The violation for an error that blames a value and names no rule, unless the SQLSTATE is of
/// another kind. The caller says which fields may hold the value.
pub fn of_value(
    sqlstate: &str,
    schema: Option<&'static str>,
    table: &'static str,
    fields: Vec<&'static str>,
) -> Option<Violation> {
    let sqlstate = SqlState::parse(sqlstate)?;
    let (message, code) = match sqlstate {
        SqlState::TOO_LONG | SqlState::INDEX_ENTRY_TOO_LARGE => {
            ("This value is too long.", "too_long")
        }
        SqlState::OUT_OF_RANGE | SqlState::DATETIME_OVERFLOW => {
            ("This value is out of range.", "out_of_range")
        }
        SqlState::NUL_IN_TEXT | SqlState::NUL_IN_JSON | SqlState::TOO_DEEP => {
            ("This value cannot be stored.", "unstorable")
        }
        SqlState::NOT_NULL => ("A value is required.", "required"),
        _ => return None,
    };
    let gist = match (code, &fields[..]) {
        ("required", [only]) => Gist::new(code, [("subject", Param::Field(only))]),
        ("required", _) => Gist::of_fields(Gist::INVALID, fields.clone()),
        _ => Gist::of_fields(code, fields.clone()),
    };
    let (subject, message, code) = (Subject::Unstorable(""), message.to_owned(), Some(code));
    Some(Violation::custom(Entry { schema, table, subject, sqlstate, message, code, fields, gist }))
}

/// As [`of_value`], for text that a type's own input function refused, each with a SQLSTATE of its own.
pub fn of_text(
    sqlstate: &str,
    schema: Option<&'static str>,
    table: &'static str,
    fields: Vec<&'static str>,
) -> Option<Violation> {
    let unstorable = of_value(SqlState::NUL_IN_TEXT.as_str(), schema, table, fields)?;
    Some(unstorable.raised_as(SqlState::parse(sqlstate)?))
}

fn without_shard(name: &str) -> &str {
    match name.rsplit_once('_') {
        Some((stem, shard)) if shard.parse::<u64>().is_ok() => stem,
        _ => name,
    }
}

/// The violations, each as this table has it.
pub fn reword(messages: &Messages, violations: &Violations) -> Violations {
    violations.map(|violation| {
        let own = violation.entry();
        let same = |entry: &Entry| entry.schema == own.schema && entry.subject == own.subject;
        let listed = messages
            .only(own.schema, Some(own.table), same)
            .filter(|_| violation.state() != SqlState::INDEX_ENTRY_TOO_LARGE);
        listed.map_or_else(|| violation.clone(), |listed| violation.worded_as(listed))
    })
}

/// A change to the message table: what it is for, and then its text, fields or code.
///
/// ```
/// use constraints::Message;
///
/// Message::for_constraint("account", "account_email_key").text("Try signing in.").field("login");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Message {
    schema: Option<&'static str>,
    table: &'static str,
    subject: Subject,
    text: Option<String>,
    code: Option<&'static str>,
    fields: Option<Vec<&'static str>>,
}

impl Message {
    fn new(table: &'static str, subject: Subject) -> Self {
        Self { schema: None, table, subject, text: None, code: None, fields: None }
    }

    /// For a row that breaks the constraint or unique index with this name.
    pub fn for_constraint(table: &'static str, name: &str) -> Self {
        Self::new(table, Subject::Constraint(name.to_owned()))
    }

    /// For a delete that is blocked by this foreign key, which `table` has.
    pub fn for_blocked_delete(table: &'static str, name: &str) -> Self {
        Self::new(table, Subject::BlockedDelete(name.to_owned()))
    }

    /// For NULL in this column.
    pub fn for_required(table: &'static str, column: &'static str) -> Self {
        Self::new(table, Subject::Required(column))
    }

    /// For a value beyond this column's `varchar` or `numeric`.
    pub fn for_limit(table: &'static str, column: &'static str) -> Self {
        Self::new(table, Subject::Limit(column))
    }

    /// For a row that fits no partition of this table.
    pub fn for_partition(table: &'static str) -> Self {
        Self::new(table, Subject::Partition)
    }

    /// The PostgreSQL schema, for a table whose model names one.
    pub fn in_schema(self, schema: &'static str) -> Self {
        Self { schema: Some(schema), ..self }
    }

    /// What a person is told.
    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..self }
    }

    /// A stable key for translation.
    pub fn code(self, code: &'static str) -> Self {
        Self { code: Some(code), ..self }
    }

    /// A field for the violation to name, in place of the declared ones. Call it again for more.
    pub fn field(mut self, field: &'static str) -> Self {
        self.fields.get_or_insert_default().push(field);
        self
    }

    fn place(&self, messages: &Messages) -> Option<usize> {
        messages.of_table(self.schema, self.table).find(|index| {
            let entry = messages.violations[*index].entry();
            entry.schema == self.schema && entry.subject == self.subject
        })
    }

    fn problem(&self, problem: &str) -> SchemaError {
        let what = match &self.subject {
            Subject::Constraint(name) | Subject::BackwardSpan(name) => {
                format!("constraint `{name}`")
            }
            Subject::BlockedDelete(name) => format!("foreign key `{name}`"),
            Subject::Required(column) => format!("required column `{column}`"),
            Subject::Limit(column) | Subject::Unstorable(column) => {
                format!("limited column `{column}`")
            }
            Subject::Partition => "partition key".to_owned(),
            Subject::UnknownField | Subject::Program => "field".to_owned(),
        };
        let table =
            QualifiedName { schema: self.schema.map(str::to_owned), name: self.table.to_owned() };
        SchemaError::__new(
            SchemaErrorKind::InvalidMessage,
            format!("the {what} of table `{table}` {problem}"),
        )
    }
}

pub fn override_message(messages: &mut Messages, message: Message) -> Result<(), SchemaError> {
    let unknown = || message.problem("is not in the schema; check the names, or use `add_message`");
    let index = message.place(messages).ok_or_else(unknown)?;
    let mut old = messages.violations[index].entry().clone();
    if message.fields.is_some() {
        old.gist.shown_under = None;
    }
    messages.violations[index] = Violation::custom(Entry {
        message: message.text.unwrap_or(old.message),
        code: message.code.or(old.code),
        fields: message.fields.unwrap_or(old.fields),
        ..old
    });
    Ok(())
}

pub fn add_message(messages: &mut Messages, message: Message) -> Result<(), SchemaError> {
    if message.place(messages).is_some() {
        return Err(message.problem("has a message already; use `override_message`"));
    }
    let text = message.text.clone().ok_or_else(|| message.problem("needs a `text` to be added"))?;
    messages.push(Violation::custom(Entry {
        schema: message.schema,
        table: message.table,
        subject: message.subject,
        sqlstate: SqlState::INTEGRITY,
        message: text,
        code: message.code,
        fields: message.fields.unwrap_or_default(),
        gist: Gist::default(),
    }));
    Ok(())
}
