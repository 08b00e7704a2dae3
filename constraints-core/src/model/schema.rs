//! Puts models together, and checks what no single model can know.

use std::collections::HashMap;

use crate::catalog::{Catalog, Definition, Fill, ForeignKey, NamedType, QualifiedName, Table};
use crate::eval::facts::NamedTypes;
use crate::model::declaration::{Declaration, Field};
use crate::model::describe::{Description, Relation};
use crate::model::view_order;
use crate::report::messages::{self, Messages};
use crate::report::schema_error::SchemaError;
use crate::report::schema_error::SchemaErrorKind::{
    self, DuplicateName, InvalidModel, MissingModel,
};
use crate::sql::naming::{self, MAX_BYTES};

/// The message table of these models.
pub fn messages(models: impl IntoIterator<Item = &'static Description>) -> Messages {
    let models: Vec<&Description> = models.into_iter().collect();
    let mut messages = messages::of(models.iter().flat_map(|model| model.messages()));
    let tables = models.iter().filter_map(|model| match &model.relation {
        Relation::Table(table) => Some(table),
        Relation::View(_) => None,
    });
    messages::set_partitions(&mut messages, tables.flat_map(partitions).collect());
    messages
}

/// The declared partitions, with the names that the server gives their indexes where those are sure.
fn partitions(table: &Table) -> impl Iterator<Item = (QualifiedName, messages::Partition)> {
    let suffixes = table.partition_index_suffixes();
    table.partitions.iter().map(move |partition| {
        let QualifiedName { schema, name } = partition.name.clone();
        let names = suffixes
            .iter()
            .map(|(root, suffix)| (format!("{name}_{suffix}"), (*root).to_owned()))
            .collect();
        let schema = schema.or_else(|| Some("public".to_owned()));
        (QualifiedName { schema, name }, messages::Partition { root: table.name.clone(), names })
    })
}

/// The catalog of these models, which the caller has put in order of table name.
pub fn assemble(models: &[&'static Description]) -> Result<Catalog, SchemaError> {
    let mut problems = Vec::new();
    let (mut catalog, mut names) = (Catalog::default(), Names::default());
    let tables: HashMap<QualifiedName, &Declaration> =
        models.iter().map(|model| (model.declaration.name(), model.declaration)).collect();
    for model in models {
        let owner = model.declaration.model;
        let mut own: Vec<_> = model.flaws.iter().map(|flaw| (InvalidModel, flaw.clone())).collect();
        if let Err(other) =
            names.claim(&model.declaration.name(), format!("the table of `{owner}`"))
        {
            let name = model.declaration.name();
            problems.push((
                DuplicateName,
                format!(
                    "`{name}` is both {other} and the table of `{owner}`; give one another name"
                ),
            ));
            continue;
        }
        for field in model.declaration.fields {
            own.extend(add_types(&mut catalog.types, &tables, field));
        }
        match &model.relation {
            Relation::View(view) => catalog.views.push(view.clone()),
            Relation::Table(table) => {
                own.extend(table_problems(table, &tables));
                own.extend(names.claim_all(table, owner).into_iter().map(|it| (DuplicateName, it)));
                catalog.tables.push(table.clone());
            }
        }
        problems.extend(
            own.into_iter().map(|(kind, problem)| (kind, format!("model `{owner}`: {problem}"))),
        );
    }
    match view_order::sort(std::mem::take(&mut catalog.views), &catalog.tables) {
        Ok(views) => catalog.views = views,
        Err(cycle) => problems.push((InvalidModel, cycle)),
    }
    SchemaError::of_all(problems).map_or(Ok(catalog), Err)
}

/// Adds the enums and domains that the field needs, and gives what is wrong with them.
fn add_types(
    known: &mut Vec<NamedType>,
    tables: &HashMap<QualifiedName, &Declaration>,
    field: &Field,
) -> Vec<(SchemaErrorKind, String)> {
    let NamedTypes { types, flaws } = field.facts.named_types();
    let mut problems: Vec<_> = flaws.into_iter().map(|flaw| (InvalidModel, flaw)).collect();
    for ty in types {
        let name = &ty.name;
        let other = match known.iter().find(|it| it.name == *name) {
            Some(same) if *same == ty => continue,
            Some(_) => "another type",
            // The server gives each table a type of its name.
            None if tables.contains_key(name) => "a table",
            None => {
                known.push(ty);
                continue;
            }
        };
        problems.push((
            DuplicateName,
            format!("the type `{name}` has the name of {other}; give one another name"),
        ));
    }
    problems
}

/// Who holds each name that must be unique within a PostgreSQL schema.
#[derive(Default)]
struct Names {
    relations: HashMap<QualifiedName, String>,
    functions: HashMap<QualifiedName, String>,
}

impl Names {
    fn claim(&mut self, name: &QualifiedName, holder: String) -> Result<(), String> {
        claim(&mut self.relations, name, holder)
    }

    fn claim_all(&mut self, table: &Table, owner: &str) -> Vec<String> {
        let clashes = table.constraints.iter().filter_map(|constraint| {
            let (name, holder) = (&constraint.name, format!("a rule of `{owner}`"));
            let other = match &constraint.definition {
                Definition::Guard(_) => claim(&mut self.functions, &table.name.sibling(&naming::guard_function(&table.name.name, name)), holder),
                definition if definition.has_index() => self.claim(&table.name.sibling(name), holder),
                _ => Ok(()),
            };
            Some(format!(
                "the name `{name}` is also taken by {}, and must be unique in its PostgreSQL schema; give the rule a `name`",
                other.err()?
            ))
        });
        let mut clashes: Vec<String> = clashes.collect();
        let sequences = table.columns.iter().filter_map(|column| match &column.fill {
            Some(Fill::Serial { sequence }) => {
                Some((table.name.sibling(sequence), "a sequence", "write `serial = \"..\"`"))
            }
            _ => None,
        });
        let indexes = table
            .indexes
            .iter()
            .map(|it| (table.name.sibling(&it.name), "an index", "give the index a `name`"));
        let partitions = table
            .partitions
            .iter()
            .map(|it| (it.name.clone(), "a partition", "give the partition another `name`"));
        for (name, what, advice) in sequences.chain(indexes).chain(partitions) {
            if let Err(other) = self.claim(&name, format!("{what} of `{owner}`")) {
                clashes.push(format!("the name `{name}` is also taken by {other}, and must be unique in its PostgreSQL schema; {advice}"));
            }
        }
        clashes
    }
}

fn claim(
    taken: &mut HashMap<QualifiedName, String>,
    name: &QualifiedName,
    holder: String,
) -> Result<(), String> {
    // With the usual `search_path`, a name without a schema is in `public`.
    let name = QualifiedName {
        schema: name.schema.clone().filter(|schema| schema != "public"),
        ..name.clone()
    };
    taken.insert(name, holder).map_or(Ok(()), Err)
}

fn table_problems(
    table: &Table,
    tables: &HashMap<QualifiedName, &Declaration>,
) -> Vec<(SchemaErrorKind, String)> {
    let mut problems = Vec::new();
    for constraint in &table.constraints {
        let name = constraint.name.as_str();
        if name.len() > MAX_BYTES || name.contains('\0') {
            problems.push((
                InvalidModel,
                format!("{name:?} is no name: one has at most {MAX_BYTES} bytes, and no NUL"),
            ));
        }
        let Definition::ForeignKey(ForeignKey { target, .. }) = &constraint.definition else {
            continue;
        };
        match tables.get(target) {
            None => problems.push((MissingModel, format!(
                "`{name}` refers to table `{target}`; add that table's model to `schema![..]`"
            ))),
            Some(parent) if parent.unlogged && !table.unlogged => problems.push((InvalidModel, format!(
                "`{name}` refers to `{target}`, which is `unlogged`; make both tables so, or neither"
            ))),
            Some(_) => {}
        }
    }
    problems
}
