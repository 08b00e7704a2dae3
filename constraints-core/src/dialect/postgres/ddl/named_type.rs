//! Enums and domains.

use std::collections::HashSet;

use super::{collate, table_constraint};
use crate::catalog::{Catalog, Constraint, Domain, NamedType, QualifiedName, TypeDefinition};
use crate::dialect::postgres::expression;
use crate::sql::{escape, lexer, statement};

pub fn create_type(ty: &NamedType) -> Vec<String> {
    match &ty.definition {
        TypeDefinition::Enum(labels) => {
            let labels: Vec<String> = labels.iter().map(|it| escape::literal(&it.name)).collect();
            vec![format!("CREATE TYPE {} AS ENUM ({})", ty.name.sql(), labels.join(", "))]
        }
        TypeDefinition::Domain(domain) => create_domain(&ty.name, domain),
    }
}

fn create_domain(name: &QualifiedName, domain: &Domain) -> Vec<String> {
    let default = domain.default.as_ref().map(|it| format!(" DEFAULT {}", expression::sql(it)));
    let (unchecked, checks): (Vec<_>, Vec<_>) = domain.checks.iter().partition(|it| it.not_valid);
    let checks = checks.into_iter().filter_map(table_constraint).map(|it| format!("\n    {it}"));
    let create = format!(
        "CREATE DOMAIN {} AS {}{}{}{}{}",
        name.sql(),
        domain.base.sql(),
        collate(domain.collation.as_deref()),
        default.unwrap_or_default(),
        if domain.not_null { " NOT NULL" } else { "" },
        checks.collect::<String>(),
    );
    [create].into_iter().chain(unchecked.into_iter().map(|it| add_domain_check(name, it))).collect()
}

/// It does not read the stored values.
pub fn add_domain_check(domain: &QualifiedName, check: &Constraint) -> String {
    let clause = table_constraint(check).unwrap_or_default();
    format!("ALTER DOMAIN {}\n    ADD {clause} NOT VALID", domain.sql())
}

/// The types that the first raw objects may use, and those that use what such an object makes.
pub(super) fn around_raw_objects(catalog: &Catalog) -> (Vec<&NamedType>, Vec<&NamedType>) {
    let first = catalog.objects.iter().filter(|it| it.before_tables);
    let mut late: HashSet<String> =
        first.flat_map(|it| statement::dropped(&it.drop)).map(|it| it.name.name).collect();
    catalog.types.iter().partition(|ty| {
        let is_domain = matches!(ty.definition, TypeDefinition::Domain(_));
        let is_late =
            is_domain && create_type(ty).iter().any(|sql| !lexer::names(sql).is_disjoint(&late));
        late.extend(is_late.then(|| ty.name.name.clone()));
        !is_late
    })
}
