//! Compares a live database with the models.
//!
//! The server rewrites every expression that it is given, so the models' SQL cannot be compared
//! with its catalog as text. Its planner is asked whether the two mean the same.

mod column;
pub mod confirm;
mod guard;
mod index;
mod live;
mod meaning;
mod named_type;
mod partition;
mod presence;
mod rule;
mod synonyms;
mod table;
mod view;

use std::fmt;

use constraints_core::catalog::Catalog;

use super::Error;
use super::argument::{self, exclusive};
use super::connection::Connection;
use crate::Schema;

/// One way in which a database falls short of the models. See [`drift()`] for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Drift {
    kind: DriftKind,
    object: String,
    detail: Option<String>,
    other_name: Option<String>,
}

/// What sort of [`Drift`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DriftKind {
    /// The database has nothing of that name.
    Missing,
    /// What it has is defined otherwise, or is disabled.
    Different,
    /// A constraint is `NOT VALID` or an index is invalid, so stored rows may break it.
    NotValidated,
    /// The table has a column that its model lacks, and no insert can succeed without it.
    Undeclared,
}

impl Drift {
    /// What sort of drift it is.
    #[must_use]
    pub fn kind(&self) -> DriftKind {
        self.kind
    }

    /// What has drifted, such as `table guest`, `column guest.age` or `constraint guest.guest_pkey`.
    #[must_use]
    pub fn object(&self) -> &str {
        &self.object
    }

    /// For a rule or an index that is missing, the name under which the database has one that means the same.
    #[must_use]
    pub fn other_name(&self) -> Option<&str> {
        self.other_name.as_deref()
    }

    fn new(kind: DriftKind, object: String) -> Self {
        Self { kind, object, detail: None, other_name: None }
    }

    fn because(self, detail: &str) -> Self {
        Self { detail: Some(detail.to_owned()), ..self }
    }

    fn between(object: String, live: &str, wanted: &str) -> Self {
        let [live, wanted] =
            [live, wanted].map(|it| it.trim().lines().map(str::trim).collect::<Vec<_>>().join(" "));
        Self::new(DriftKind::Different, object)
            .because(&format!("the database has `{live}`, the model `{wanted}`"))
    }

    fn found_as(self, kind: &str, name: &str) -> Self {
        let detail = format!(
            "the database has the same {kind} as {name}; give the model's {kind} `name = {name:?}`"
        );
        Self { other_name: Some(name.to_owned()), ..self.because(&detail) }
    }
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match self.kind {
            DriftKind::Missing => "missing",
            DriftKind::Different => "different",
            DriftKind::NotValidated => "not validated",
            DriftKind::Undeclared => "not in the model",
        };
        write!(f, "{} is {state}", self.object)?;
        self.detail.iter().try_for_each(|detail| write!(f, ": {detail}"))
    }
}

/// Lists what the models declare and the database lacks, has otherwise, or has not validated.
///
/// Rules are compared by meaning, as far as the server's planner can prove it. Of what the models
/// do not own, only a column that makes their inserts fail is listed. Of raw SQL and custom
/// constraints it checks only that what their drop SQL names is there and valid. It reads no rows,
/// and works on a read-only connection.
///
/// ```no_run
/// # async fn example(mut client: tokio_postgres::Client, schema: constraints::Schema) -> Result<(), constraints::migrate::Error> {
/// for drift in constraints::migrate::drift(&mut client, &schema).await? {
///     println!("{:?}: {drift}", drift.kind());
/// }
/// # Ok(()) }
/// ```
///
/// # Errors
/// If the connection fails, or the role may not use one of the schemas. On a read-only connection,
/// also if it may not read the tables of a view.
pub fn drift<'c, Via>(
    db: exclusive!('c, Via),
    schema: &Schema,
) -> impl Future<Output = Result<Vec<Drift>, Error>> + Send {
    let session = argument::session::<'c, Via>(db);
    async move { of(&mut Connection::Session(&mut *session.await?), &schema.catalog).await }
}

pub(super) async fn of(
    connection: &mut Connection<'_>,
    catalog: &Catalog,
) -> Result<Vec<Drift>, Error> {
    let mut found = Vec::new();
    for extension in &catalog.extensions {
        found.extend(named_type::extension(connection, extension).await?);
    }
    for ty in &catalog.types {
        found.extend(named_type::compare(connection, ty).await?);
    }
    for table in &catalog.tables {
        found.extend(table::compare(connection, table).await?);
    }
    for view in &catalog.views {
        found.extend(view::compare(connection, view).await?);
    }
    for object in &catalog.objects {
        let kind = presence::of(connection, &object.drop).await?;
        found.extend(kind.map(|kind| Drift::new(kind, format!("raw SQL object {}", object.name))));
    }
    Ok(found)
}
