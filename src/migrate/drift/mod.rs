//! Compares a live database with the models.
//!
//! The server rewrites every expression that it is given, so the models' SQL cannot be compared
//! with its catalog. Instead each table is created again as a temporary one, in a transaction that
//! is rolled back, and the server describes both.

mod presence;
mod shape;

use std::fmt;

use constraints_core::catalog::{Constraint, Definition, QualifiedName, Table, View};
use constraints_core::dialect::postgres::ddl::{self, GuardNames};
use tokio_postgres::Client;

use self::shape::{Part, Shape};
use super::Error;
use crate::Schema;

/// One way in which a database falls short of the models.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Drift {
    kind: DriftKind,
    object: String,
    detail: Option<String>,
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

    fn new(kind: DriftKind, object: String) -> Self {
        Self { kind, object, detail: None }
    }

    fn different(object: String, detail: String) -> Self {
        Self { kind: DriftKind::Different, object, detail: Some(detail) }
    }
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match self.kind {
            DriftKind::Missing => "missing",
            DriftKind::Different => "different",
            DriftKind::NotValidated => "not validated",
        };
        write!(f, "{} is {state}", self.object)?;
        self.detail.iter().try_for_each(|detail| write!(f, ": {detail}"))
    }
}

/// Lists what the models declare and the database lacks, has otherwise, or has not validated.
///
/// What the models do not own is not listed. Of raw SQL and custom constraints it checks only that
/// what their drop SQL names is there and valid. It reads no rows and leaves nothing behind, but it
/// creates temporary tables, so it cannot run on a standby.
///
/// # Errors
/// If the connection fails, or the role may not create temporary tables.
pub async fn drift(client: &mut Client, schema: &Schema) -> Result<Vec<Drift>, Error> {
    let catalog = &schema.catalog;
    let mut found = Vec::new();
    for table in &catalog.tables {
        found.extend(of_table(client, table).await?);
    }
    for view in &catalog.views {
        found.extend(of_view(client, view).await?);
    }
    for object in &catalog.objects {
        let kind = presence::of(client, &object.drop).await?;
        found.extend(kind.map(|kind| Drift::new(kind, format!("raw SQL object {}", object.name))));
    }
    Ok(found)
}

fn temporary(name: &QualifiedName) -> QualifiedName {
    QualifiedName { schema: Some("pg_temp".to_owned()), name: name.name.clone() }
}

/// The shape of what these statements create, or why the server cannot create it.
async fn rehearse(
    client: &mut Client,
    name: &QualifiedName,
    sql: &[String],
) -> Result<Result<Shape, Error>, Error> {
    let transaction = client.transaction().await.map_err(Error::database)?;
    let shape = match transaction.batch_execute(&ddl::script(sql)).await.map_err(Error::database) {
        Ok(()) => Ok(shape::of(&transaction, name).await?),
        // Something that the model's SQL uses is missing or has changed.
        Err(error)
            if error
                .sqlstate()
                .is_some_and(|it| (it.starts_with("42") && it != "42501") || it == "3F000") =>
        {
            Err(error)
        }
        Err(error) => return Err(error.during("creating a temporary copy to compare with")),
    };
    transaction.rollback().await.map_err(Error::database)?;
    Ok(shape)
}

/// What the catalog holds for a rule.
fn parts(table: &Table, rule: &Constraint) -> Vec<Part> {
    match &rule.definition {
        Definition::Unique(unique) if !unique.is_table_constraint() => {
            vec![Part::Index(rule.name.clone())]
        }
        Definition::Guard(guard) => {
            let names = GuardNames::new(&table.name, &rule.name);
            names.triggers(guard).into_iter().map(|name| Part::Trigger(name.to_owned())).collect()
        }
        Definition::Custom(_) => Vec::new(),
        _ => vec![Part::Constraint(rule.name.clone())],
    }
}

async fn of_table(client: &mut Client, table: &Table) -> Result<Vec<Drift>, Error> {
    let (name, object) = (&table.name, format!("table {}", table.name));
    let live = shape::of(&*client, name).await?;
    if live.is_empty() {
        return Ok(vec![Drift::new(DriftKind::Missing, object)]);
    }
    // A rule that is missing may need what is missing too, such as btree_gist.
    let mut copy = Table { name: temporary(name), ..table.clone() };
    copy.constraints.retain(|rule| parts(table, rule).iter().all(|part| live.has(part)));
    let mut wanted = match rehearse(client, &copy.name, &ddl::create_table(&copy)).await? {
        Ok(wanted) => wanted,
        Err(error) => {
            return Ok(vec![Drift::different(object, format!("its model's SQL fails: {error}"))]);
        }
    };

    let mut found: Vec<Drift> =
        live.compare(&wanted, &Part::Relation, object).into_iter().collect();
    for column in &table.columns {
        let object = format!("column {name}.{}", column.name);
        found.extend(live.compare(&wanted, &Part::Column(column.name.clone()), object));
    }
    for rule in &table.constraints {
        let object = format!("constraint {name}.{}", rule.name);
        let parts = parts(table, rule);
        match &rule.definition {
            Definition::Custom(custom) => {
                found.extend(
                    presence::of(client, &custom.drop)
                        .await?
                        .map(|kind| Drift::new(kind, object.clone())),
                );
            }
            // A temporary table cannot refer to a lasting one.
            Definition::ForeignKey(key) => wanted.add_foreign_key(client, &rule.name, key).await?,
            _ => {}
        }
        found.extend(match parts.iter().all(|part| live.has(part)) {
            true => parts.iter().find_map(|part| live.compare(&wanted, part, object.clone())),
            false => Some(Drift::new(DriftKind::Missing, object)),
        });
    }
    Ok(found)
}

async fn of_view(client: &mut Client, view: &View) -> Result<Option<Drift>, Error> {
    let object = format!("view {}", view.name);
    let live = shape::of(&*client, &view.name).await?;
    if live.is_empty() {
        return Ok(Some(Drift::new(DriftKind::Missing, object)));
    }
    // The order of a struct's fields means nothing.
    let mut copy = View { name: temporary(&view.name), ..view.clone() };
    copy.columns.sort_by_key(|column| live.place(&column.name));
    Ok(match rehearse(client, &copy.name, &[ddl::create_view(&copy)]).await? {
        Ok(wanted) => live.compare(&wanted, &Part::Relation, object),
        Err(error) => Some(Drift::different(object, format!("its model's query fails: {error}"))),
    })
}
