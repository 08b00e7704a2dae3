//! One table, as a struct.

use std::collections::BTreeSet;
use std::fmt::Write;

use constraints::migrate::__Row as Row;
use constraints_core::catalog::{Constraint, Definition, Table};
use constraints_core::sql::naming;
use heck::ToSnakeCase;

use super::expression::{Expressions, Role};
use super::file::Item;
use super::{Declared, Model, Outline};
use crate::import::database::{self, ConstraintKind};
use crate::import::planner::Planner;
use crate::import::source::{Doc, Meta, WIDTH};

/// A model while it is being written.
pub struct Draft<'d> {
    pub outline: &'d Outline<'d>,
    pub model: &'d Model<'d>,
    pub expressions: Expressions<'d>,
    pub declared: &'d mut Declared,
    pub table: Table,
    /// Those of the struct's first `#[model(..)]`.
    pub options: Vec<Meta>,
    /// The struct's other attributes.
    pub attributes: Vec<Meta>,
    pub fields: Vec<FieldAttributes>,
    pub refers_to_model: bool,
}

#[derive(Clone, Default)]
pub struct FieldAttributes {
    pub options: Vec<Meta>,
    pub rules: Vec<Meta>,
}

pub fn declare(
    outline: &Outline<'_>,
    model: &Model<'_>,
    planner: &mut Planner,
    declared: &mut Declared,
) {
    let (live, name) = (model.table, outline.database.declared(&model.table.name));
    let table = (model.rust.to_snake_case() != name.name).then(|| Meta::text("table", &name.name));
    let row = Row::Table(live.name.sql());
    let mut draft = Draft {
        outline,
        model,
        expressions: Expressions {
            types: &outline.types,
            fields: &model.fields,
            row,
            planner,
            casts_to_decimal: false,
        },
        declared,
        options: table
            .into_iter()
            .chain(name.schema.as_deref().map(|it| Meta::text("schema", it)))
            .collect(),
        table: Table { unlogged: outline.is_unlogged(live), ..Table::new(name, Vec::new()) },
        attributes: Vec::new(),
        fields: vec![FieldAttributes::default(); model.fields.len()],
        refers_to_model: false,
    };
    draft.indexes();
    draft.columns();
    for constraint in &live.constraints {
        match (constraint.kind, &constraint.check) {
            (ConstraintKind::Check, Some(sql)) => draft.check(constraint, sql),
            (ConstraintKind::ForeignKey, _) => draft.foreign_key(constraint),
            _ => {}
        }
    }
    draft.partitions();
    draft.finish();
}

/// The option that gives a table or a column this comment, and the comment. The derive takes no blank one.
pub fn comment(text: Option<&str>) -> Option<(Meta, String)> {
    let text = text.filter(|it| !it.trim().is_empty())?;
    Some((
        if Doc::new(text).says(text) { Meta::code("comment") } else { Meta::text("comment", text) },
        text.to_owned(),
    ))
}

/// Keys as they stand among these options, where a field that has an option's name needs `r#`.
pub fn among(options: &[&str], keys: Vec<Meta>) -> impl Iterator<Item = Meta> {
    keys.into_iter().map(|key| match key {
        Meta::Code(field) if options.contains(&&*field) => Meta::Code(format!("r#{field}")),
        key => key,
    })
}

impl Draft<'_> {
    /// The places of the fields, from the numbers of their columns.
    pub fn places(&self, numbers: &[i16]) -> Option<Vec<usize>> {
        numbers.iter().map(|it| self.model.table.position(*it)).collect()
    }

    pub fn field_names(&self, places: &[usize]) -> Vec<Meta> {
        places.iter().map(|at| Meta::code(&self.model.fields[*at].name)).collect()
    }

    pub fn column_names(&self, places: &[usize]) -> Vec<String> {
        places.iter().map(|at| self.model.fields[*at].column.clone()).collect()
    }

    /// `name = ".."`, unless the derive gives that name to a rule on these columns.
    pub fn name_option(
        &self,
        name: &str,
        columns: Option<Vec<String>>,
        suffix: &str,
    ) -> Option<Meta> {
        let default = columns.map(|it| {
            naming::fit(&[vec![self.table.name.name.clone()], it].concat().join("_"), suffix)
        });
        (default.as_deref() != Some(name)).then(|| Meta::text("name", name))
    }

    /// Puts a rule on its field if it has one, and otherwise on the struct.
    pub fn rule(
        &mut self,
        field: Option<usize>,
        parts: impl IntoIterator<Item = Option<Meta>>,
        constraint: Constraint,
    ) {
        let parts = parts
            .into_iter()
            .flatten()
            .chain(constraint.not_valid.then(|| Meta::code("not_valid")));
        field
            .map_or(&mut self.attributes, |at| &mut self.fields[at].rules)
            .push(Meta::list("constraint", parts));
        self.table.constraints.push(constraint);
    }

    fn check(&mut self, live: &database::Constraint, sql: &str) {
        let described = format!("{} on {}", live.name, self.model.table.name);
        self.declared.checks += 1;
        if live.is_unusual {
            self.declared.sql_checks.push(described);
            return self.declared.objects.constraint(self.model.table, live);
        }
        let rule = self.expressions.of(Role::Check, sql);
        let is_sql = rule.tree.has_raw_sql();
        self.declared.sql_checks.extend(is_sql.then_some(described));
        let read: BTreeSet<&str> = rule.tree.columns().collect();
        let name = self.name_option(
            &live.name,
            (!is_sql).then(|| read.iter().map(|it| (*it).to_owned()).collect()),
            "check",
        );
        let places = self.places(&live.columns).unwrap_or_default();
        // The derive cannot tell which fields SQL is about.
        let names: Vec<&str> = places.iter().map(|at| &*self.model.fields[*at].name).collect();
        let blamed = (is_sql && places.len() > 1)
            .then(|| Meta::Value("field", format!("[{}]", names.join(", "))));
        let constraint = Constraint {
            not_valid: !live.validated,
            ..Constraint::new(&live.name, Definition::Check(rule.tree))
        };
        let field = if let [only] = places[..] { Some(only) } else { None };
        self.rule(field, [Some(Meta::Value("check", rule.rust)), name, blamed], constraint);
    }

    fn finish(mut self) {
        let (live, mut text) = (self.model.table, String::new());
        self.options.extend(self.table.unlogged.then(|| Meta::code("unlogged")));
        if let Some((option, comment)) = comment(live.comment.as_deref()) {
            Doc::new(&comment).write(&mut text, 0);
            self.options.push(option);
            self.table.comment = Some(comment);
        }
        text += "#[derive(Clone, Debug, Model)]\n";
        Meta::list("model", self.options).write(&mut text, 0);
        self.attributes.sort_by_key(|it| !matches!(it, Meta::List(name, _) if name == "model"));
        self.attributes.iter().for_each(|it| it.write(&mut text, 0));
        _ = writeln!(text, "pub struct {} {{", self.model.rust);
        for ((field, column), attributes) in
            self.model.fields.iter().zip(&self.table.columns).zip(self.fields)
        {
            column.comment.iter().for_each(|it| Doc::new(it).write(&mut text, 4));
            Meta::list("column", attributes.options).write(&mut text, 4);
            attributes.rules.iter().for_each(|it| it.write(&mut text, 4));
            let ty = if column.nullable {
                format!("Option<{}>", field.ty.rust)
            } else {
                field.ty.rust.clone()
            };
            let gap = if "    pub : ,".len() + field.name.len() + ty.len() <= WIDTH {
                " "
            } else {
                "\n        "
            };
            _ = writeln!(text, "    pub {}:{gap}{ty},", field.name);
        }
        text += "}\n";

        self.table.constraints.sort_by_cached_key(|it| {
            (!matches!(it.definition, Definition::PrimaryKey(_)), it.name.clone())
        });
        self.declared.catalog.tables.push(self.table);
        let (casts_to_decimal, refers_to_model) =
            (self.expressions.casts_to_decimal, self.refers_to_model);
        Item {
            rust: &self.model.rust,
            derive: "Model",
            fields: &self.model.fields,
            casts_to_decimal,
            refers_to_model,
            text,
        }
        .add(self.outline, self.declared);
    }
}
