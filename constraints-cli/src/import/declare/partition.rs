//! A table's partitions.

use constraints_core::catalog::{Partition, PartitionBound, QualifiedName, RangeBound};
use constraints_core::sql::expression::{Leaf, arguments};
use constraints_core::sql::lexer::{self, Class};
use constraints_core::sql::{Expression, escape};

use super::table::Draft;
use super::{Stage, expression};
use crate::import::database::{ConstraintKind, Relation, RelationKind};
use crate::import::field::Field;
use crate::import::kind::Kind;
use crate::import::source::{self, Meta};
use crate::import::translate;

impl Draft<'_> {
    pub fn partitions(&mut self) {
        let (table, relations) = (self.model.table, &self.outline.database.relations);
        let Some(key) = &table.partition_by else { return };
        let method = key.split(' ').next().unwrap_or_default();
        let field =
            |sql: &&str| match &lexer::tokens(sql)[..] {
                [name] => self.model.fields.iter().find(|it| {
                    name.name().is_some_and(|name| name == it.column) && it.ty.is_plain()
                }),
                _ => None,
            };
        let fields: Vec<&Field> =
            arguments(key).iter().map(field).collect::<Option<_>>().unwrap_or_default();
        let (option, sql) = match fields.iter().map(|it| &*it.name).collect::<Vec<_>>() {
            names if names.is_empty() => (Meta::text("partition_by", key), escape::raw(key)),
            names => (
                Meta::Value(
                    "partition_by",
                    format!("{}({})", method.to_ascii_lowercase(), names.join(", ")),
                ),
                format!("{method} ({})", escape::names(fields.iter().map(|it| &it.column))),
            ),
        };
        self.options.push(option);
        self.table.partition_by = Some(sql);

        let partitions = table.partitions.iter().map(|it| &relations[it]);
        for partition in partitions {
            let is_leaf = partition.kind == RelationKind::Table && partition.partition_by.is_none();
            if is_leaf && self.partition(partition, &fields).is_some() {
                self.own_parts(partition);
            } else {
                self.raw_partition(table, partition);
            }
        }
        self.table.partitions.sort();
    }

    fn partition(&mut self, live: &Relation, fields: &[&Field]) -> Option<()> {
        let (options, bound) = bound(&live.partition_of.as_ref()?.1, fields)?;
        let is_apart = live.name.schema != self.model.table.name.schema;
        let schema =
            if is_apart { Some(live.name.schema.clone()) } else { self.table.name.schema.clone() };
        let names = [
            Some(Meta::text("name", &live.name.name)),
            is_apart.then(|| Meta::text("schema", &live.name.schema)),
        ];
        self.attributes.push(Meta::list(
            "model",
            [Meta::list("partition", names.into_iter().flatten().chain(options))],
        ));
        self.table.partitions.push(Partition {
            name: QualifiedName { schema, name: live.name.name.clone() },
            renamed_from: None,
            bound,
        });
        Some(())
    }

    /// One that has partitions of its own, and those.
    fn raw_partition(&mut self, parent: &Relation, live: &Relation) {
        let Some((_, bound)) =
            live.partition_of.as_ref().filter(|_| live.kind == RelationKind::Table)
        else {
            return;
        };
        let key =
            live.partition_by.as_ref().map(|it| format!(" PARTITION BY {it}")).unwrap_or_default();
        let create = format!(
            "CREATE TABLE {} PARTITION OF {} {bound}{key}",
            live.name.sql(),
            parent.name.sql()
        );
        self.declared.objects.add(
            Stage::Partitions,
            &live.name,
            create,
            format!("DROP TABLE {}", live.name.sql()),
        );
        self.own_parts(live);
        for partition in &live.partitions {
            self.raw_partition(live, &self.outline.database.relations[partition]);
        }
    }

    /// What a partition has that its parent does not.
    fn own_parts(&mut self, partition: &Relation) {
        for index in &partition.indexes {
            self.declared.index(partition, index);
        }
        for constraint in &partition.constraints {
            match &constraint.reference {
                Some(it) if self.outline.root(it.table).is_none() => {
                    self.declared.leave(
                        "foreign keys to tables that were not imported",
                        format!("{} on {}", constraint.name, partition.name),
                    );
                }
                // The others came with their indexes.
                _ if !matches!(
                    constraint.kind,
                    ConstraintKind::Check | ConstraintKind::ForeignKey
                ) => {}
                _ => self.declared.objects.constraint(partition, constraint),
            }
        }
    }
}

/// `fields` are those of the key, if it is of columns.
fn bound(sql: &str, fields: &[&Field]) -> Option<(Vec<Meta>, PartitionBound)> {
    let tokens = lexer::tokens(sql);
    let list = |values: Vec<String>| {
        if let [only] = &values[..] { only.clone() } else { format!("[{}]", values.join(", ")) }
    };
    let range = |call: &str| -> (Vec<String>, Vec<RangeBound>) {
        let item = |(at, sql): (usize, &str)| match sql {
            "MINVALUE" => ("minvalue".to_owned(), RangeBound::Minvalue),
            "MAXVALUE" => ("maxvalue".to_owned(), RangeBound::Maxvalue),
            _ => {
                let (rust, tree) = value(sql, fields.get(at).copied());
                (rust, RangeBound::Value(tree))
            }
        };
        arguments(call).into_iter().enumerate().map(item).unzip()
    };
    Some(match tokens.get(2).map(|it| it.text) {
        None => (vec![Meta::code("default")], PartitionBound::Default),
        Some("FROM") => {
            let (from, to) = sql.split_at(tokens.iter().find(|it| it.is("TO"))?.start);
            let [(start, from), (end, to)] = [from, to].map(range);
            (
                vec![Meta::Value("from", list(start)), Meta::Value("to", list(end))],
                PartitionBound::Range { from, to },
            )
        }
        Some("IN") => {
            let (rust, trees): (Vec<_>, _) =
                arguments(sql).into_iter().map(|it| value(it, fields.first().copied())).unzip();
            (
                vec![Meta::Value("values", format!("[{}]", rust.join(", ")))],
                PartitionBound::List(trees),
            )
        }
        Some(_) => {
            let numbers = tokens
                .iter()
                .filter(|it| it.class == Class::Literal)
                .map(|it| it.text.parse().ok());
            let [modulus, remainder]: [u32; 2] =
                numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
            let options = vec![
                Meta::Value("modulus", modulus.to_string()),
                Meta::Value("remainder", remainder.to_string()),
            ];
            (options, PartitionBound::Hash { modulus, remainder })
        }
    })
}

fn value(sql: &str, field: Option<&Field>) -> (String, Expression) {
    let literal = || {
        let kind = &field?.ty.kind;
        if sql == "NULL" {
            return Some(("None".to_owned(), Leaf::Null(kind.column_type()?).into()));
        }
        let text = sql
            .strip_prefix('\'')
            .and_then(|it| it.strip_suffix('\''))
            .unwrap_or(sql)
            .replace("''", "'");
        let tree = translate::literal(&text, kind)?.tree;
        match kind {
            Kind::Text
            | Kind::Uuid
            | Kind::Date
            | Kind::Time
            | Kind::Timestamp
            | Kind::TimestampTz => Some((source::string(&text), tree)),
            _ => (kind.is_integer() || *kind == Kind::Boolean).then_some((text, tree)),
        }
    };
    literal().unwrap_or_else(|| {
        let raw = expression::raw(sql);
        (raw.rust, raw.tree)
    })
}
