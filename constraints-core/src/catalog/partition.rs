//! The partitions that a schema declares.

use super::{Definition, Key, QualifiedName, Table};
use crate::sql::Expression;

stored! {
    pub struct Partition {
        pub name: QualifiedName,
        #[cfg_attr(feature = "snapshot", serde(skip))]
        pub renamed_from: Option<String>,
        pub bound: PartitionBound,
    }

    /// Which rows a partition holds. A value is a constant, or users' SQL.
    pub enum PartitionBound {
        /// Each has one item for each part of the key. `from` is in the range, and `to` is not.
        Range { from: Vec<RangeBound>, to: Vec<RangeBound> },
        /// One of the values may be NULL.
        List(Vec<Expression>),
        Hash { modulus: u32, remainder: u32 },
        /// The rows that no other partition holds.
        Default,
    }

    pub enum RangeBound {
        Minvalue,
        Value(Expression),
        Maxvalue,
    }
}

impl Table {
    /// For each index whose name on a partition is sure: its own name, and what the server puts
    /// after the partition's name and an underscore.
    pub fn partition_index_suffixes(&self) -> Vec<(&str, String)> {
        let named = |keys: &[Key], include: &[String], kind: &str| {
            let keys = keys.iter().map(Key::as_column).chain(include.iter().map(|it| Some(&**it)));
            Some(format!("{}_{kind}", keys.collect::<Option<Vec<_>>>()?.join("_")))
        };
        let suffix = |definition: &Definition| match definition {
            Definition::PrimaryKey(_) => Some("pkey".to_owned()),
            Definition::Unique(it) if it.is_table_constraint() => {
                named(&it.keys, &it.include, "key")
            }
            Definition::Unique(it) => named(&it.keys, &it.include, "idx"),
            Definition::Exclude(it) if it.span.is_none() => named(&it.keys, &it.include, "excl"),
            _ => None,
        };
        let rules = self.constraints.iter().map(|it| (&*it.name, suffix(&it.definition)));
        let indexes =
            self.indexes.iter().map(|it| (&*it.name, named(&it.keys, &it.include, "idx")));
        let all: Vec<_> = rules.chain(indexes).filter_map(|(name, it)| Some((name, it?))).collect();
        // The server numbers those that would be the same, in the order in which it meets them.
        let is_alone =
            |it: &&(&str, String)| all.iter().filter(|other| other.1 == it.1).count() == 1;
        all.iter().filter(is_alone).cloned().collect()
    }
}
