//! Enums and domains.

use std::collections::HashMap;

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
    [create]
        .into_iter()
        .chain(unchecked.into_iter().map(|it| add_domain_check(name, it, false)))
        .collect()
}

pub fn add_domain_check(domain: &QualifiedName, check: &Constraint, validates: bool) -> String {
    let clause = table_constraint(check).unwrap_or_default();
    format!(
        "ALTER DOMAIN {}\n    ADD {clause}{}",
        domain.sql(),
        if validates { "" } else { " NOT VALID" }
    )
}

/// The types and the raw objects that come before the tables. Either may use the other, so each
/// type comes as soon as what it names is there.
pub(super) fn prerequisites(catalog: &Catalog) -> Vec<String> {
    let mut groups: Vec<Vec<String>> = vec![Vec::new()];
    let mut made: HashMap<String, usize> = HashMap::new();
    for object in catalog.objects.iter().filter(|it| it.before_tables) {
        made.extend(
            statement::dropped(&object.drop).into_iter().map(|it| (it.name.name, groups.len())),
        );
        groups.push(vec![object.create.clone()]);
    }
    for ty in &catalog.types {
        let statements = create_type(ty);
        let named = statements.iter().flat_map(|sql| lexer::names(sql));
        let is_domain = matches!(ty.definition, TypeDefinition::Domain(_));
        let at = named.filter_map(|name| made.get(&name).copied()).max().filter(|_| is_domain);
        let at = at.unwrap_or_default();
        made.entry(ty.name.name.clone()).and_modify(|it| *it = at.max(*it)).or_insert(at);
        groups[at].extend(statements);
    }
    groups.concat()
}
