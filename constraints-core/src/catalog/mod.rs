//! A schema as plain data: everything that the DDL is made from, and no messages.

/// Declares a type that a snapshot stores. Its serde form is a format: see `docs/migration-formats.md`.
macro_rules! stored {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "snapshot", serde(rename_all = "snake_case", deny_unknown_fields))]
        $item
    )*};
}

mod audited;
mod constraint;
mod index;
mod named_type;
mod partition;
#[cfg(feature = "snapshot")]
mod spelling;
mod table;

use std::collections::BTreeSet;

pub use self::audited::{Audited, Demand};
pub use self::constraint::*;
pub use self::index::*;
pub use self::named_type::*;
pub use self::partition::*;
#[cfg(feature = "snapshot")]
pub use self::spelling::is_default;
pub use self::table::*;
pub use crate::sql::{BaseType, ColumnType, Limit, QualifiedName};

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Catalog {
    /// In order of name. `btree_gist` is here only if the user asked for it: see
    /// [`Definition::needs_btree_gist`].
    pub extensions: Vec<Extension>,
    /// Each after the type that it is based on.
    pub types: Vec<NamedType>,
    /// In order of name.
    pub tables: Vec<Table>,
    /// Each after the views that it reads.
    pub views: Vec<View>,
    /// In the order in which the user added them.
    pub objects: Vec<RawObject>,
}

stored! {
    pub struct Extension {
        pub name: String,
        /// `None` leaves it to the extension and to `search_path`.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub schema: Option<String>,
    }

    pub struct View {
        pub name: QualifiedName,
        pub query: String,
        pub columns: Vec<Column>,
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub comment: Option<String>,
    }

    pub struct RawObject {
        pub name: String,
        pub create: String,
        pub drop: String,
        /// Otherwise it is created after the tables and views.
        #[cfg_attr(feature = "snapshot", serde(default, skip_serializing_if = "is_default"))]
        pub before_tables: bool,
    }
}

impl Catalog {
    /// Those that it lists, and `btree_gist` if an exclusion needs it.
    pub fn needed_extensions(&self) -> Vec<Extension> {
        let mut rules = self.tables.iter().flat_map(|it| &it.constraints);
        let columns = self.tables.iter().flat_map(|it| &it.columns).map(|it| it.ty);
        let bases = self.types.iter().filter_map(|it| match &it.definition {
            TypeDefinition::Domain(domain) => Some(domain.base),
            TypeDefinition::Enum(_) => None,
        });
        let implied = [
            ("btree_gist", rules.any(|it| it.definition.needs_btree_gist())),
            ("citext", columns.chain(bases).any(|ty| ty.base.is_citext())),
        ];
        let lacking = implied.into_iter().filter(|(name, is_needed)| {
            *is_needed && self.extensions.iter().all(|it| it.name != *name)
        });
        let lacking = lacking.map(|(name, _)| Extension { name: name.to_owned(), schema: None });
        lacking.chain(self.extensions.iter().cloned()).collect()
    }

    /// The PostgreSQL schemas that must be created first.
    pub fn schemas(&self) -> BTreeSet<&str> {
        let partitions = self.tables.iter().flat_map(|it| &it.partitions).map(|it| &it.name);
        let names = (self.tables.iter().map(|it| &it.name).chain(partitions))
            .chain(self.views.iter().map(|it| &it.name))
            .chain(self.types.iter().map(|it| &it.name));
        let schemas = names.map(|it| &it.schema).chain(self.extensions.iter().map(|it| &it.schema));
        let present = ["public", "pg_catalog"];
        schemas.filter_map(Option::as_deref).filter(|name| !present.contains(name)).collect()
    }
}
