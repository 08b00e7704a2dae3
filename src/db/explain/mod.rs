//! From a statement's error to the declared violation, or else to the kind of failure.

pub mod partitions;

use constraints_core::catalog::{Definition, ForeignKey};
use constraints_core::model::describe::Description;
use constraints_core::model::schema;
use constraints_core::report::messages::{self, ErrorFields, Side};
use constraints_core::{Messages, Violation};
use futures_util::future::BoxFuture;

use super::effects::{Change, Effects};
use super::error::{Error, ErrorKind};
use super::messages::{LINKED, installed, linked_models};
use super::readable::Problem;
use crate::driver::{Connection, DriverError};
use crate::explain::ServerError;

/// Where a failed statement ran, for the queries that explaining it may take.
pub struct Lookup<'a> {
    pub connection: &'a dyn Connection,
    /// What makes a failed transaction answer again. Its work is lost already.
    pub reopen: Option<String>,
}

impl<'a> Lookup<'a> {
    /// `None` in a transaction of the driver's own, which is not the library's to reopen.
    pub fn outside(connection: &'a dyn Connection) -> Option<Self> {
        (!connection.in_transaction()).then_some(Self { connection, reopen: None })
    }

    pub async fn connection(&mut self) -> Option<&'a dyn Connection> {
        if let Some(sql) = self.reopen.take() {
            self.connection.script(&sql).await.ok()?;
        }
        Some(self.connection)
    }
}

/// Makes a refusal more exact by asking the server, as by finding the rows of a batch at fault.
pub type Diagnose =
    Box<dyn for<'a> FnOnce(&'a dyn Connection, Error) -> BoxFuture<'a, Error> + Send>;

pub async fn diagnosed(error: Error, diagnose: Option<Diagnose>, lookup: Option<Lookup<'_>>) -> Error {
    if error.kind() == ErrorKind::Refused
        && let (Some(diagnose), Some(mut lookup)) = (diagnose, lookup)
        && let Some(connection) = lookup.connection().await
    {
        return diagnose(connection, error).await;
    }
    error
}

/// The error of a statement with these effects, in a transaction that wrote `earlier` models.
pub async fn failure(
    error: DriverError,
    effects: &Effects,
    earlier: &[&'static Description],
    lookup: Option<&mut Lookup<'_>>,
) -> Error {
    let Some(server) = error.server() else { return without_lookup(error, effects) };
    let fields = server.fields();
    let mut found = declared(fields, effects, earlier);
    if found.is_none()
        && linked_models().any(|model| model.declaration.partition_by.is_some())
        && let Some(lookup) = lookup
        && let Some(partition) = partitions::named_by(fields, lookup).await
    {
        let renamed = |name| partition.names.get(name).map_or(name, String::as_str);
        let in_root = ErrorFields {
            schema: partition.root.schema.as_deref(),
            table: Some(&partition.root.name),
            constraint: fields.constraint.map(renamed),
            ..fields
        };
        found = declared(in_root, effects, earlier);
    }
    finish(error, found, effects)
}

fn without_lookup(error: DriverError, effects: &Effects) -> Error {
    let found = error.server().and_then(|server| declared(server.fields(), effects, &[]));
    finish(error, found, effects)
}

fn finish(error: DriverError, found: Option<Violation>, effects: &Effects) -> Error {
    let of_server = |server| {
        let refusal = |violation: Violation| Error::refusing(vec![(None, violation.into())]);
        let found = found.or_else(|| of_text(server, effects)).or_else(|| of_value(server, effects));
        found.map(refusal).or_else(|| of_types(server, effects))
    };
    let explained = error.server().and_then(of_server);
    explained.unwrap_or_else(|| Error::unexplained(&error)).caused_by(error.source)
}

/// Two models of a program may share a table's name. Then the one that the statement wrote decides,
/// or else one that its transaction wrote `earlier`; failing those, only what both say is certain.
fn declared(
    fields: ErrorFields<'_>,
    effects: &Effects,
    earlier: &[&'static Description],
) -> Option<Violation> {
    // A row that fits no partition is reported with its table alone.
fields.constraint.or(fields.column).or(fields.table)?;
    let written = [effects.models.as_slice(), earlier];
    let explain = |side| {
        let among = |table: &Messages| messages::explain(table, fields, side);
        let of_written = |models: &&[_]| among(&schema::messages(models.iter().copied()));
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
        let mut models = written.into_iter().flatten().copied().chain(linked_models());
        models.find_map(|model| foreign_key(model, violation))
    });
    let tables = fields.table.into_iter().chain(as_referring.as_ref().map(Violation::table));
    match effects.side(&tables.collect::<Vec<_>>(), key) {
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

/// A value that its column or an index refused, which the server reports under no rule's name.
fn of_value(error: &ServerError, effects: &Effects) -> Option<Violation> {
    let model = written_model(effects)?;
    let declaration = model.declaration;
    let (sqlstate, blamed) = match (error.sqlstate.as_str(), Problem::raised(error)) {
        (_, Some(Problem::Value(field))) if effects.computed.contains(&field) => {
            ("22003", vec![field])
        }
        (code @ "54000", _) => {
            let mut rules = model.rules.iter().filter(|rule| {
                rule.constraint.definition.has_index()
                    && rule.reads.iter().any(|field| effects.large.contains(field))
            });
            if let (None, Some(only), None) = (&error.constraint, rules.next(), rules.next()) {
                let (table, name) = (Some(declaration.table), Some(only.constraint.name.as_str()));
                let schema = declaration.schema;
                return declared(
                    ErrorFields { schema, table, constraint: name, ..error.fields() },
                    effects,
                    &[],
                );
            }
            (code, effects.large.clone())
        }
        // A domain's NOT NULL names no column. A column that the model lacks is not the user's to fill.
        (code @ "23502", _) if let Some(column) = &error.column => {
            let is_own = error.table.as_deref() == Some(declaration.table);
            (code, vec![declaration.fields.iter().position(|it| is_own && it.column == column)?])
        }
        (code, _) => (code, effects.computed.clone()),
    };
    let fields = blamed.iter().map(|field| declaration.fields[*field].name).collect();
    messages::of_value(sqlstate, declaration.schema, declaration.table, fields)
}

/// A value that is carried as text, and is no value of its column's type. Some types call that a
/// syntax error, which the library's own statements cannot otherwise have.
fn of_text(error: &ServerError, effects: &Effects) -> Option<Violation> {
    let is_of_value = error.sqlstate.starts_with("22") || error.sqlstate == "42601";
    let is_own = effects.writes && !effects.has_user_sql && effects.computed.is_empty();
    let model = effects.models.first().filter(|_| is_of_value && is_own)?.declaration;
    let is_sent = |column| {
        effects.changes.iter().any(|change| match change {
            Change::Update(_, Some(columns)) => columns.contains(&column),
            other => *other != Change::Delete,
        })
    };
    let carried = model.fields.iter().filter(|it| it.facts.underlying.base.as_written().is_some());
    let fields: Vec<_> = carried.filter(|it| is_sent(it.column)).map(|it| it.name).collect();
    (!fields.is_empty() && Problem::raised(error).is_none()).then_some(())?;
    messages::of_text(&error.sqlstate, model.schema, model.table, fields)
}

/// The model that a statement of the library's wrote, or one of the table that plain SQL wrote.
fn written_model(effects: &Effects) -> Option<&'static Description> {
    let of_table = |change: &Change| match change {
        Change::Insert(table) | Change::Update(table, _) => {
            linked_models().find(|model| model.declaration.table == table)
        }
        Change::Delete => None,
    };
    let own = effects.models.first().copied().filter(|_| effects.writes);
    own.or_else(|| effects.changes.iter().find_map(of_table))
}

/// A table that is not as its model says.
fn of_types(error: &ServerError, effects: &Effects) -> Option<Error> {
    let declaration = effects.models.first()?.declaration;
    let mismatch = |detail: &str| {
        let text = format!("a column of `{}` does not fit its field: {detail}", declaration.name());
        Some(Error::new(ErrorKind::Decode, text).with_sqlstate(Some(&error.sqlstate)))
    };
    match (error.sqlstate.as_str(), Problem::raised(error)) {
        (_, Some(problem)) => Some(problem.error(declaration)),
        _ if effects.has_user_sql => None,
        // The types cannot be matched, cast or compared.
        ("42804" | "42846" | "42883", _) => mismatch(&error.to_string()),
        ("22003", _) => mismatch("it holds a larger number"),
        _ => None,
    }
}

/// A refusal becomes its declared violation.
#[cfg(feature = "postgres")]
impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        without_context(error.into())
    }
}

pub fn without_context(error: DriverError) -> Error {
    without_lookup(error, &Effects::default())
}
