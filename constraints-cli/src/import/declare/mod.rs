//! From the database's objects to models. Each part is written twice in one place: as source, and
//! as the catalog that the derive makes of that source, which becomes the snapshot.

mod column;
mod expression;
mod file;
mod foreign_key;
mod index;
mod named_type;
mod objects;
mod partition;
mod table;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use constraints_core::catalog::Catalog;

pub use self::file::{Crate, File};
use self::objects::{Objects, Stage};
use super::database::{Database, Oid, Relation, RelationKind};
use super::field::{Field, Types};
use super::names::{self, Namespace};
use super::planner::Planner;

/// The names that the models will have.
pub struct Outline<'d> {
    database: &'d Database,
    types: Types,
    /// In order of name.
    models: Vec<Model<'d>>,
    by_oid: HashMap<Oid, usize>,
    /// Of each model and each type, by its name in Rust.
    modules: HashMap<String, String>,
    /// The sequence of each serial column, by its table and its number.
    serials: HashMap<(Oid, i16), Oid>,
}

struct Model<'d> {
    table: &'d Relation,
    rust: String,
    fields: Vec<Field>,
}

/// All that an import writes and reports.
#[derive(Default)]
pub struct Declared {
    pub catalog: Catalog,
    pub files: Vec<File>,
    pub crates: BTreeSet<Crate>,
    pub checks: usize,
    /// The CHECKs that are SQL, in whole or in part.
    pub sql_checks: Vec<String>,
    /// What the models do not declare, by its kind.
    pub left_alone: BTreeMap<String, BTreeSet<String>>,
    objects: Objects,
}

impl Declared {
    pub fn leave(&mut self, kind: &str, name: impl ToString) {
        self.left_alone.entry(kind.to_owned()).or_default().insert(name.to_string());
    }
}

impl<'d> Outline<'d> {
    /// `parent` is the name of the module that holds the models.
    pub fn new(database: &'d Database, tables: &[&'d Relation], parent: &str) -> Self {
        let mut namespace = Namespace::of_types();
        let name = |table: &&Relation| {
            let plural = names::snake(&table.name.name, "table");
            let [one, in_schema] = [
                names::singular(&plural),
                format!("{}_{}", table.name.schema, names::singular(&plural)),
            ];
            let candidates = [
                Some(one.clone()),
                Some(plural),
                (table.name.schema != "public").then_some(in_schema),
                Some(one + "_row"),
            ];
            namespace.claim(
                &candidates
                    .iter()
                    .flatten()
                    .map(|it| names::camel(it, "table"))
                    .collect::<Vec<_>>(),
            )
        };
        let structs: Vec<String> = tables.iter().map(name).collect();
        let types = Types::of(database, tables, &mut namespace);

        let mut namespace = Namespace::of_modules(parent);
        let mut module = |rust: &String, suffix: &str| {
            let plain = names::snake(rust, suffix);
            (rust.clone(), namespace.claim(&[plain.clone(), format!("{plain}_{suffix}")]))
        };
        let mut modules: HashMap<_, _> = structs.iter().map(|it| module(it, "table")).collect();
        modules.extend(types.declared.iter().map(|it| module(&it.rust, "type")));

        let model = |(&table, rust)| Model { table, rust, fields: types.fields(database, table) };
        let models: Vec<Model<'d>> = tables.iter().zip(structs).map(model).collect();
        let by_oid = models.iter().enumerate().map(|(at, it)| (it.table.oid, at)).collect();
        let mut outline =
            Self { database, types, models, by_oid, modules, serials: HashMap::new() };
        outline.serials = column::serials(&outline);
        outline
    }

    fn model(&self, table: Oid) -> Option<&Model<'d>> {
        self.by_oid.get(&table).map(|at| &self.models[*at])
    }

    /// A partitioned model is `unlogged` if its partitions are.
    fn is_unlogged(&self, table: &Relation) -> bool {
        let mut partitions = table.partitions.iter().map(|it| &self.database.relations[it]);
        if table.partitions.is_empty() { table.unlogged } else { partitions.all(|it| it.unlogged) }
    }

    /// The model of the table, or of the one that it is a partition of.
    fn root(&self, mut table: Oid) -> Option<&Model<'d>> {
        while let Some((parent, _)) = self.database.relations.get(&table)?.partition_of {
            table = parent;
        }
        self.model(table)
    }

    pub fn declare(&self, planner: &mut Planner) -> Declared {
        let mut declared = Declared::default();
        objects::declare_needs(self, &mut declared);
        for ty in &self.types.declared {
            named_type::declare(self, ty, planner, &mut declared);
        }
        for model in &self.models {
            table::declare(self, model, planner, &mut declared);
        }
        for attachment in
            self.database.attachments.iter().filter(|it| self.root(it.table).is_some())
        {
            let table = &self.database.relations[&attachment.table].name;
            let name = attachment
                .name
                .as_ref()
                .map_or_else(|| table.to_string(), |name| format!("{name} on {table}"));
            declared.leave(&attachment.kind, name);
        }
        let schemas: BTreeSet<&str> = self.models.iter().map(|it| &*it.table.name.schema).collect();
        for relation in
            self.database.relations.values().filter(|it| schemas.contains(&*it.name.schema))
        {
            match relation.kind {
                RelationKind::Table
                    if relation.partition_of.is_none() && relation.columns.is_empty() =>
                {
                    declared.leave("tables without columns", &relation.name);
                }
                RelationKind::Table => {}
                RelationKind::View => declared.leave("views", &relation.name),
                RelationKind::MaterializedView => {
                    declared.leave("materialized views", &relation.name)
                }
                RelationKind::ForeignTable => declared.leave("foreign tables", &relation.name),
            }
        }
        declared.catalog.tables.sort_by(|a, b| a.name.cmp(&b.name));
        objects::finish(&mut declared);
        file::root(self, &mut declared);
        declared
    }
}
