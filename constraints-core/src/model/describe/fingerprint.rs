//! The text that a default name digests. It is what version 0.1.0 wrote for the rule, without its
//! table or its name, and it stays so however a dialect comes to write the rule. An option that came
//! later adds text only where it is used.

use super::draft::Body;
use crate::catalog::{
    Action, Deferral, Definition, Exclude, ForeignKey, Index, Key, KeyValue, QualifiedName,
    Storage, Unique,
};
use crate::model::custom::Site;
use crate::sql::{Expression, escape};

pub fn fingerprint(body: &Body) -> String {
    let clause = match body {
        Body::Custom { write, .. } => {
            let table = QualifiedName { schema: None, name: String::new() };
            return write(&Site { table, name: String::new() }).0;
        }
        Body::Built(Definition::Custom(rule)) => return rule.create.clone(),
        Body::Built(Definition::Unique(rule)) => return unique(rule),
        Body::Built(Definition::Guard(rule)) => return rule.update.released_sql(),
        Body::Built(Definition::PrimaryKey(key)) => {
            format!("PRIMARY KEY ({})", escape::names(&key.columns))
        }
        Body::Built(Definition::Check(rule)) => format!("CHECK ({})", rule.released_sql()),
        Body::Built(Definition::Exclude(rule)) => exclude(rule) + deferral(rule.deferral),
        Body::Built(Definition::ForeignKey(rule)) => foreign_key(rule) + deferral(rule.deferral),
    };
    format!("CONSTRAINT \"\" {clause}")
}

pub fn index(index: &Index) -> String {
    let condition = index.condition.as_ref().map(Expression::released_sql).unwrap_or_default();
    let method = index.method.as_deref().unwrap_or_default();
    format!(
        "{};{};{condition};{method}{}",
        keys(&index.keys),
        index.include.join(","),
        storage(&index.storage)
    )
}

fn deferral(deferral: Deferral) -> &'static str {
    match deferral {
        Deferral::NotDeferrable => "",
        Deferral::Immediate => " DEFERRABLE",
        Deferral::Deferred => " DEFERRABLE INITIALLY DEFERRED",
    }
}

fn key(key: &Key) -> String {
    let mut text = match &key.value {
        KeyValue::Column(name) => escape::name(name),
        KeyValue::Expression(it) => format!("({})", it.released_sql()),
    };
    text.extend(key.collation.iter().map(|it| format!(" COLLATE {it}")));
    text.extend(key.operator_class.iter().map(|it| format!(" {it}")));
    text.extend(key.descending.then_some(" DESC"));
    // Only the place that the order does not imply is ever stored.
    text.extend(key.nulls.map(|_| " NULLS"));
    text
}

fn keys(keys: &[Key]) -> String {
    keys.iter().map(key).collect::<Vec<_>>().join(",")
}

fn storage(storage: &Storage) -> String {
    storage.iter().map(|(name, value)| format!(";{name}={value}")).collect()
}

fn unique(rule: &Unique) -> String {
    let condition = rule.condition.as_ref().map(Expression::released_sql).unwrap_or_default();
    let nulls = u8::from(rule.nulls_not_distinct);
    let deferred = match rule.deferral {
        Deferral::NotDeferrable => 0,
        Deferral::Deferred => 1,
        Deferral::Immediate => 2,
    };
    let (keys, include) = (keys(&rule.keys), rule.include.join(","));
    let index = if rule.as_index { ";index" } else { "" };
    format!("{keys};{include};{condition};{nulls}{deferred}{index}{}", storage(&rule.storage))
}

fn exclude(rule: &Exclude) -> String {
    let keys = rule.keys.iter().map(|it| format!("{} WITH {}", key(it), it.operator()));
    let span = rule.span.iter().map(|it| it.call(Expression::released_sql) + " WITH &&");
    let method = rule.method.as_deref().unwrap_or("gist");
    let mut text =
        format!("EXCLUDE USING {method} ({})", keys.chain(span).collect::<Vec<_>>().join(", "));
    text.extend(rule.condition.iter().map(|it| format!(" WHERE ({})", it.released_sql())));
    text.extend(rule.include.iter().map(|it| format!(" INCLUDE {it}")));
    text + &storage(&rule.storage)
}

fn foreign_key(rule: &ForeignKey) -> String {
    let [own, reset, target] =
        [&rule.columns, &rule.on_delete_columns, &rule.target_columns].map(escape::names);
    let mut text = format!("FOREIGN KEY ({own}) REFERENCES {} ({target})", rule.target.sql());
    text.extend(rule.match_full.then_some(" MATCH FULL"));
    for (event, action, columns) in
        [("DELETE", rule.on_delete, &*reset), ("UPDATE", rule.on_update, "")]
    {
        let action = match action {
            Action::NoAction => continue,
            Action::Restrict => "RESTRICT",
            Action::Cascade => "CASCADE",
            Action::SetNull => "SET NULL",
            Action::SetDefault => "SET DEFAULT",
        };
        text += &format!(" ON {event} {action}");
        text.extend((!columns.is_empty()).then(|| format!(" ({columns})")));
    }
    text
}
