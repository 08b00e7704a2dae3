//! Compares indexes, whether or not they enforce a rule.

use constraints_core::catalog::{self, Definition, Index, Key, Nulls, Storage, Table, Unique};
use constraints_core::dialect::postgres::{ddl, expression};
use constraints_core::sql::Expression;
use constraints_core::sql::expression::Leaf;

use super::live::{self, Purpose, Relation, RuleKind};
use super::meaning::Scope;
use super::{Drift, DriftKind, rule};
use crate::migrate::Error;
use crate::migrate::connection::Connection;

/// An index as the models declare it.
pub struct Declared {
    pub purpose: Purpose,
    method: String,
    keys: Vec<Key>,
    include: Vec<String>,
    condition: Option<Expression>,
    nulls_not_distinct: bool,
    deferral: catalog::Deferral,
    storage: Storage,
}

impl Declared {
    fn of_index(index: Index) -> Self {
        let Index { method, keys, include, condition, storage, .. } = index;
        Self {
            purpose: Purpose::Search,
            method: method.unwrap_or_else(|| "btree".to_owned()),
            keys,
            include,
            condition,
            nulls_not_distinct: false,
            deferral: catalog::Deferral::NotDeferrable,
            storage,
        }
    }

    fn of_unique(rule: Unique, purpose: Purpose) -> Self {
        let Unique { keys, include, condition, nulls_not_distinct, deferral, storage, .. } = rule;
        let index = Index { keys, include, condition, storage, ..Index::default() };
        Self { purpose, nulls_not_distinct, deferral, ..Self::of_index(index) }
    }

    /// `None` for a rule without an index.
    pub fn of_rule(definition: &Definition) -> Option<Self> {
        Some(match definition.clone() {
            Definition::PrimaryKey(key) => Self::of_unique(key.as_unique(), Purpose::PrimaryKey),
            Definition::Unique(rule) if rule.is_table_constraint() => {
                Self::of_unique(rule, Purpose::UniqueConstraint)
            }
            Definition::Unique(rule) => Self::of_unique(rule, Purpose::UniqueIndex),
            Definition::Exclude(catalog::Exclude {
                method,
                mut keys,
                span,
                include,
                condition,
                deferral,
                storage,
            }) => {
                keys.extend(span.map(|span| Key {
                    operator: Some("&&".to_owned()),
                    ..Key::expression(Leaf::Raw(expression::span(&span)).into())
                }));
                let method = method.or_else(|| Some("gist".to_owned()));
                let index = Index { method, keys, include, condition, storage, ..Index::default() };
                Self { purpose: Purpose::Exclusion, deferral, ..Self::of_index(index) }
            }
            _ => return None,
        })
    }

    /// A unique constraint and a unique index are the same here.
    pub async fn is_same(
        &self,
        connection: &mut Connection<'_>,
        scope: &Scope,
        live: &live::Index,
    ) -> Result<bool, Error> {
        let role = |purpose| {
            if purpose == Purpose::UniqueIndex { Purpose::UniqueConstraint } else { purpose }
        };
        // Parameters that the model leaves open are the administrator's to tune.
        let is_stored_so = |(name, value): (&String, &String)| {
            live.storage.get(name).is_some_and(|it| setting(it) == setting(value))
        };
        let is_alike = (role(live.purpose), &live.method, &live.include, live.keys.len())
            == (role(self.purpose), &self.method, &self.include, self.keys.len())
            && (live.nulls_not_distinct, live.deferral) == (self.nulls_not_distinct, self.deferral)
            && self.storage.iter().all(is_stored_so)
            && live.keys.iter().zip(&self.keys).all(|(live, key)| self.has_modifiers_of(live, key));
        if !is_alike {
            return Ok(false);
        }
        for (live, key) in live.keys.iter().zip(&self.keys) {
            let own = live
                .collation
                .as_deref()
                .filter(|_| live.names_collation && key.collation.is_none());
            if !scope.same_value(connection, (&live.sql, own), &expression::key(key)).await? {
                return Ok(false);
            }
        }
        match (live.condition.as_deref(), self.condition.as_ref().map(expression::sql)) {
            (None, None) => Ok(true),
            (live, wanted) => {
                scope
                    .same_condition(
                        connection,
                        live.unwrap_or("true"),
                        wanted.as_deref().unwrap_or("true"),
                    )
                    .await
            }
        }
    }

    fn has_modifiers_of(&self, live: &live::Key, key: &Key) -> bool {
        // Neither an order nor a class for patterns changes which rows clash.
        let is_only_a_rule = self.purpose != Purpose::Search && !key.has_modifiers();
        let has_class = match &key.operator_class {
            Some(class) => class.name == live.class,
            None => {
                live.is_default_class || (is_only_a_rule && live.class.ends_with("_pattern_ops"))
            }
        };
        let nulls_first = key.nulls.map_or(key.descending, |it| it == Nulls::First);
        has_class
            && live.operator == key.operator().replace("!=", "<>")
            && (key.collation.is_none() || key.collation == live.collation)
            && (is_only_a_rule
                || (live.descending, live.nulls_first) == (key.descending, nulls_first))
    }
}

/// The server keeps a storage parameter as it was written.
fn setting(value: &str) -> String {
    match value.to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" => "1".to_owned(),
        "off" | "false" | "no" => "0".to_owned(),
        other => other.to_owned(),
    }
}

pub async fn compare(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &Relation,
    table: &Table,
    index: &Index,
) -> Result<Option<Drift>, Error> {
    let (object, declared) =
        (format!("index {}.{}", table.name, index.name), Declared::of_index(index.clone()));
    let indexes = || {
        live.rules.iter().filter_map(|it| {
            if let RuleKind::Index(index) = &it.kind { Some((it, index)) } else { None }
        })
    };
    if let Some((named, found)) = indexes().find(|(it, _)| it.name == index.name) {
        return Ok(match declared.is_same(connection, scope, found).await? {
            true => (!named.is_valid).then(|| Drift::new(DriftKind::NotValidated, object)),
            false => Some(Drift::between(
                object,
                &named.text,
                &ddl::index(&table.name, index, ddl::Build::Plain),
            )),
        });
    }
    let missing = Drift::new(DriftKind::Missing, object);
    for (other, found) in indexes().filter(|(it, _)| !rule::is_declared(table, &it.name)) {
        if declared.is_same(connection, scope, found).await? {
            return Ok(Some(missing.found_as("index", &other.name)));
        }
    }
    Ok(Some(missing))
}
