//! From a statement's error to the declared violation, with no list of models from the caller.

mod partitions;

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use constraints_core::catalog::{Definition, ForeignKey};
use constraints_core::model::describe::Description;
use constraints_core::report::messages::{self, ErrorFields, Side};
use constraints_core::{Messages, Violation, Violations};

use super::Error;
use super::executor::{Link, Place};
use super::footprint::Footprint;
use crate::__private::Registered;
use crate::Schema;

static INSTALLED: RwLock<Option<Arc<Messages>>> = RwLock::new(None);

/// The entries of every model in the program.
static LINKED: LazyLock<Messages> =
    LazyLock::new(|| constraints_core::model::schema::messages(linked()));

impl Schema {
    /// Makes this schema's overrides, added messages and partitions apply to the errors of every
    /// write and transaction in the process, in place of those of a schema installed before.
    ///
    /// Writes give the declared violations without it, also for models that the schema lacks.
    pub fn install(&self) {
        let messages = Some(Arc::new(self.messages.clone()));
        *INSTALLED.write().unwrap_or_else(PoisonError::into_inner) = messages;
    }
}

fn installed() -> Option<Arc<Messages>> {
    INSTALLED.read().unwrap_or_else(PoisonError::into_inner).clone()
}

fn linked() -> impl Iterator<Item = &'static Description> {
    inventory::iter::<Registered>.into_iter().map(|model| model.0())
}

pub fn reword(violations: &Violations) -> Violations {
    installed().map_or_else(|| violations.clone(), |table| messages::reword(&table, violations))
}

pub fn without_context(error: &tokio_postgres::Error) -> Option<Violation> {
    violation(crate::explain::ServerError::find(error)?.fields(), &Footprint::default(), &[])
}

/// The error of a statement that did what `footprint` says.
pub async fn failure(link: Link<'_>, footprint: &Footprint, error: tokio_postgres::Error) -> Error {
    let server = crate::explain::ServerError::find(&error);
    let Some(fields) = server.as_ref().map(|it| it.fields()).filter(|it| it.table.is_some()) else {
        return Error::of_driver(error, None);
    };
    let earlier = match link.place {
        Place::In(session) => session.footprint().models,
        _ => Vec::new(),
    };
    let mut found = violation(fields, footprint, &earlier);
    if found.is_none()
        && linked().any(|model| model.declaration.partition_by.is_some())
        && let Some(partition) = partitions::behind(link, fields).await
    {
        let renamed = |name| partition.names.get(name).map_or(name, String::as_str);
        let in_root = ErrorFields {
            schema: partition.root.schema.as_deref(),
            table: Some(&partition.root.name),
            constraint: fields.constraint.map(renamed),
            ..fields
        };
        found = violation(in_root, footprint, &earlier);
    }
    Error::of_driver(error, found)
}

/// Two models of a program may share a table's name. Then the one that the statement wrote decides,
/// or else one that its transaction wrote `earlier`; failing those, only what both say is certain.
fn violation(
    fields: ErrorFields<'_>,
    footprint: &Footprint,
    earlier: &[&'static Description],
) -> Option<Violation> {
    let written = [footprint.models.as_slice(), earlier];
    let explain = |side| {
        let among = |table: &Messages| messages::explain(table, fields, side);
        let of_written = |models: &&[_]| {
            among(&constraints_core::model::schema::messages(models.iter().copied()))
        };
        installed()
            .and_then(|table| among(&table))
            .or_else(|| written.iter().find_map(of_written))
            .or_else(|| among(&LINKED))
    };
    let as_referring = explain(Side::Referring);
    if fields.sqlstate != "23503" {
        return as_referring;
    }
    let key = as_referring.as_ref().and_then(|violation| {
        let mut models = written.into_iter().flatten().copied().chain(linked());
        models.find_map(|model| foreign_key(model, violation))
    });
    let tables = fields.table.into_iter().chain(as_referring.as_ref().map(Violation::table));
    match footprint.side(&tables.collect::<Vec<_>>(), key) {
        Side::Referring => as_referring,
        Side::Referred => explain(Side::Referred),
    }
}

fn foreign_key(model: &'static Description, violation: &Violation) -> Option<&'static ForeignKey> {
    let rule = model.rule_named(violation.constraint()?)?;
    match &rule.constraint.definition {
        Definition::ForeignKey(key) if model.declaration.table == violation.table() => Some(key),
        _ => None,
    }
}
