//! The text that a default name digests. It is what version 0.1.0 wrote for the rule, without its
//! table or its name, and it stays so however a dialect comes to write the rule.

use super::draft::Body;
use crate::catalog::{
    Action, Definition, Exclude, ForeignKey, Key, KeyValue, QualifiedName, Unique,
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
        Body::Built(Definition::Exclude(rule)) => {
            exclude(rule) + deferral(rule.deferral.is_deferred())
        }
        Body::Built(Definition::ForeignKey(rule)) => {
            foreign_key(rule) + deferral(rule.deferral.is_deferred())
        }
    };
    format!("CONSTRAINT \"\" {clause}")
}

fn deferral(deferred: bool) -> &'static str {
    if deferred { " DEFERRABLE INITIALLY DEFERRED" } else { "" }
}

fn key(key: &Key) -> String {
    match &key.value {
        KeyValue::Column(name) => escape::name(name),
        KeyValue::Expression(it) => format!("({})", it.released_sql()),
    }
}

fn unique(rule: &Unique) -> String {
    let keys = rule.keys.iter().map(key).collect::<Vec<_>>().join(",");
    let condition = rule.condition.as_ref().map(Expression::released_sql).unwrap_or_default();
    let [nulls, deferred] = [rule.nulls_not_distinct, rule.deferral.is_deferred()].map(u8::from);
    format!("{keys};{};{condition};{nulls}{deferred}", rule.include.join(","))
}

fn exclude(rule: &Exclude) -> String {
    let keys = rule.keys.iter().map(|it| key(it) + " WITH =");
    let span = rule.span.iter().map(|it| it.call(Expression::released_sql) + " WITH &&");
    let mut text =
        format!("EXCLUDE USING gist ({})", keys.chain(span).collect::<Vec<_>>().join(", "));
    text.extend(rule.condition.iter().map(|it| format!(" WHERE ({})", it.released_sql())));
    text
}

fn foreign_key(rule: &ForeignKey) -> String {
    let [own, reset, target] =
        [&rule.columns, &rule.on_delete_columns, &rule.target_columns].map(escape::names);
    let mut text = format!("FOREIGN KEY ({own}) REFERENCES {} ({target})", rule.target.sql());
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
