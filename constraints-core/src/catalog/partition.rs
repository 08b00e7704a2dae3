//! The partitions that a schema declares.

use super::QualifiedName;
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
