//! An expression over a row: a rule, a key, a condition, a default or a generated column.
//!
//! Operators build the tree. All that is known of an expression is a pass over it, most often a
//! [`fold`](Expression::fold) with a `match` that names every operator.

mod analysis;
mod build;
mod fragment;
mod node;
mod raw;
#[cfg(feature = "snapshot")]
mod snapshot;
mod text;

use std::collections::HashMap;
use std::sync::Arc;

pub use self::analysis::Volatility;
pub use self::node::*;
pub use self::raw::{arguments, canonical, renamed};

/// Old names of columns, and what they became.
pub type Renames<'c> = HashMap<&'c str, &'c str>;

/// `dialect::postgres::expression::sql` gives its SQL. A clone shares the tree.
///
/// `==` compares how two are stored. To compare what they mean, use [`Self::same_meaning`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expression(Arc<Node<Self>>);

impl From<Node<Self>> for Expression {
    fn from(node: Node<Self>) -> Self {
        Self(Arc::new(node))
    }
}

impl From<Leaf> for Expression {
    fn from(leaf: Leaf) -> Self {
        Node::Leaf(leaf).into()
    }
}

impl Expression {
    pub fn node(&self) -> &Node<Self> {
        &self.0
    }

    /// Every node, each after its operands. It does not recurse, since a long sum or `match` is a
    /// tree more than a thousand deep.
    pub fn nodes(&self) -> impl Iterator<Item = &Node<Self>> {
        let (mut waiting, mut seen) = (vec![self], Vec::new());
        while let Some(next) = waiting.pop() {
            seen.push(next.node());
            waiting.extend(next.node().operands());
        }
        seen.into_iter().rev()
    }

    /// Makes a value of each node from the values of its operands, and gives that of the root.
    pub fn fold<T>(&self, mut pass: impl FnMut(Node<T>) -> T) -> T {
        let mut values = Vec::new();
        for node in self.nodes() {
            let node = node.take_operands(&mut values).expect("operands come first");
            values.push(pass(node));
        }
        values.pop().expect("the root comes last")
    }

    pub fn renamed(&self, renames: &Renames<'_>) -> Self {
        if renames.is_empty() {
            return self.clone();
        }
        self.fold(|mut node| {
            match &mut node {
                Node::Leaf(Leaf::Column(_, name)) if let Some(new) = renames.get(name.as_str()) => {
                    *name = (*new).to_owned();
                }
                Node::Leaf(Leaf::Raw(sql) | Leaf::Released(sql)) => {
                    *sql = raw::renamed(sql, renames)
                }
                _ => {}
            }
            node.into()
        })
    }

    /// A form that is `==` for two expressions of the same meaning. It is a key for maps, not SQL.
    ///
    /// It is made from text, because that is all that a snapshot of format 1 has.
    pub fn canonical(&self) -> Self {
        Leaf::Released(raw::canonical(&self.released_sql())).into()
    }

    /// Whether this stored expression says what `new` does, once its columns are renamed.
    pub fn same_meaning(&self, new: &Self, renames: &Renames<'_>) -> bool {
        let old = self.renamed(renames);
        old == *new || old.canonical() == new.canonical()
    }

    /// The SQL that version 0.1.0 wrote for it. Default names digest this, so it never changes.
    pub fn released_sql(&self) -> String {
        self.fold(text::write).sql()
    }

    /// The same expression, which every dialect spells as [`Self::released_sql`] does.
    pub fn as_released(&self) -> Self {
        Leaf::Released(self.released_sql()).into()
    }
}
