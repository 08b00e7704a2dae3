//! Puts models together, and checks what no single model can know.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::catalog::{Catalog, Definition, QualifiedName, Table};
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
    messages::of(models.into_iter().flat_map(Description::messages))
}

/// The catalog of these models, which the caller has put in order of table name.
pub fn assemble(models: &[&'static Description]) -> Result<Catalog, SchemaError> {
    let mut problems = Vec::new();
    let (mut catalog, mut names) = (Catalog::default(), Names::default());
    let tables: BTreeSet<QualifiedName> =
        models.iter().map(|model| model.declaration.name()).collect();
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
        clashes.collect()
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
    tables: &BTreeSet<QualifiedName>,
) -> Vec<(SchemaErrorKind, String)> {
    let mut problems = Vec::new();
    let mut indexes: BTreeMap<Definition, &str> = BTreeMap::new();
    for constraint in &table.constraints {
        let name = constraint.name.as_str();
        if name.len() > MAX_BYTES || name.contains('\0') {
            problems.push((
                InvalidModel,
                format!("{name:?} is no name: one has at most {MAX_BYTES} bytes, and no NUL"),
            ));
        }
        let index = match &constraint.definition {
            Definition::ForeignKey(key) if !tables.contains(&key.target) => {
                let target = &key.target;
                problems.push((MissingModel, format!(
                    "`{name}` refers to table `{target}`; add that table's model to `schema![..]`"
                )));
                continue;
            }
            Definition::PrimaryKey(key) => Definition::Unique(key.as_unique()),
            definition if definition.has_index() => definition.clone(),
            _ => continue,
        };
        // CREATE TABLE would merge the two in silence, and one name would never be reported.
        if let Some(first) = indexes.insert(index, name).filter(|first| *first != name) {
            problems
                .push((InvalidModel, format!("`{name}` repeats `{first}`; remove one of them")));
        }
    }
    problems
}
