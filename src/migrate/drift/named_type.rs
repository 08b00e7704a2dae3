//! Compares enums and domains, and looks for extensions.

use constraints_core::catalog::{
    Column, Domain, Extension, Fill, NamedType, QualifiedName, TypeDefinition,
};
use constraints_core::dialect::postgres::ddl;
use constraints_core::sql::escape;

use super::live::{self, RuleKind};
use super::meaning::Scope;
use super::{Drift, DriftKind, column, rule};
use crate::migrate::Error;
use crate::migrate::connection::{Connection, Row};

/// A domain takes over the default of the domain that it is based on.
const TYPE: &str = "
SELECT t.oid::text, t.typtype::text, format_type(t.typbasetype, t.typtypmod),
    (SELECT collname::text FROM pg_collation WHERE oid = t.typcollation),
    (SELECT collname::text FROM pg_collation WHERE oid = base.typcollation),
    t.typnotnull::text, base.typnotnull::text, pg_get_expr(t.typdefaultbin, 0), pg_get_expr(base.typdefaultbin, 0)
FROM pg_type t LEFT JOIN pg_type base ON base.oid = t.typbasetype WHERE t.oid = to_regtype($1)";

const LABELS: &str =
    "SELECT enumlabel::text FROM pg_enum WHERE enumtypid = $1::oid ORDER BY enumsortorder";

const CHECKS: &str = "
SELECT conname::text, regexp_replace(pg_get_constraintdef(oid), ' NOT VALID$', ''), convalidated::text, pg_get_expr(conbin, 0)
FROM pg_constraint WHERE contypid = $1::oid AND contype = 'c' ORDER BY 1";

pub async fn compare(connection: &mut Connection<'_>, ty: &NamedType) -> Result<Vec<Drift>, Error> {
    let object = format!("type {}", ty.name);
    let Some(live) = connection.query(TYPE, &[&ty.name.sql()]).await?.pop() else {
        return Ok(vec![Drift::new(DriftKind::Missing, object)]);
    };
    let other_kind = |kind| Drift::new(DriftKind::Different, object.clone()).because(kind);
    match (&ty.definition, live.text(1)) {
        (TypeDefinition::Enum(labels), "e") => {
            let rows = connection.query(LABELS, &[live.text(0)]).await?;
            let found: Vec<_> = rows.iter().map(|row| escape::literal(row.text(0))).collect();
            let wanted: Vec<_> = labels.iter().map(|it| escape::literal(&it.name)).collect();
            let drift = Drift::between(object, &found.join(", "), &wanted.join(", "));
            Ok((found != wanted).then_some(drift).into_iter().collect())
        }
        (TypeDefinition::Domain(domain), "d") => {
            compare_domain(connection, &ty.name, domain, &live, object).await
        }
        (TypeDefinition::Enum(_), _) => Ok(vec![other_kind("it is no enum")]),
        (TypeDefinition::Domain(_), _) => Ok(vec![other_kind("it is no domain")]),
    }
}

async fn compare_domain(
    connection: &mut Connection<'_>,
    name: &QualifiedName,
    domain: &Domain,
    row: &Row,
    object: String,
) -> Result<Vec<Drift>, Error> {
    let owned = |at| row.get(at).map(str::to_owned);
    let default = owned(7).filter(|it| domain.default.is_some() || row.get(8) != Some(it));
    let live = live::Column {
        name: Domain::VALUE.to_owned(),
        ty: row.text(2).to_owned(),
        collation: owned(3),
        collation_of_type: owned(4),
        is_required: row.is_true(5),
        is_required_by_type: row.is_true(6),
        is_valid: true,
        fill: default.as_ref().map(|_| "DEFAULT".to_owned()),
        expression: default,
        ..live::Column::default()
    };
    let wanted = Column {
        collation: domain.collation.clone(),
        nullable: !domain.not_null,
        fill: domain.default.clone().map(Fill::Default),
        ..Column::new(Domain::VALUE, domain.base)
    };
    let scope = Scope::of_domain(&live.ty);
    let mut found =
        Vec::from_iter(column::compare(connection, &scope, name, &live, &wanted, object).await?);

    let check = |row: &Row| live::Rule {
        name: row.text(0).to_owned(),
        text: row.text(1).to_owned(),
        is_valid: row.is_true(2),
        kind: RuleKind::Check(row.text(3).to_owned()),
    };
    let checks: Vec<_> =
        connection.query(CHECKS, &[row.text(0)]).await?.iter().map(check).collect();
    let is_declared = |name: &str| domain.checks.iter().any(|it| it.name == name);
    for check in &domain.checks {
        let text = ddl::constraint_body(&check.definition).unwrap_or_default();
        let object = format!("constraint {name}.{}", check.name);
        found.extend(
            rule::among(connection, &scope, &checks, is_declared, (check, &text), object).await?,
        );
    }
    Ok(found)
}

pub async fn extension(
    connection: &mut Connection<'_>,
    extension: &Extension,
) -> Result<Option<Drift>, Error> {
    let object = format!("extension {}", extension.name);
    let sql = "SELECT nspname::text FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = $1::name";
    Ok(match (connection.query(sql, &[&extension.name]).await?.pop(), &extension.schema) {
        (None, _) => Some(Drift::new(DriftKind::Missing, object)),
        (Some(row), Some(schema)) if row.text(0) != schema => Some(Drift::between(
            object,
            &format!("SCHEMA {}", row.text(0)),
            &format!("SCHEMA {schema}"),
        )),
        (Some(_), _) => None,
    })
}
