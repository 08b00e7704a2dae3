//! An enum or a domain.

use std::fmt::Write;

use constraints::migrate::__Row as Row;
use constraints_core::catalog::{Constraint, Definition, Domain, Label, NamedType, TypeDefinition};
use heck::ToSnakeCase;

use super::expression::{Expressions, Role};
use super::file::Item;
use super::{Declared, Outline};
use crate::import::field::{self, Form};
use crate::import::kind::Enum;
use crate::import::planner::Planner;
use crate::import::source::{Doc, Meta, WIDTH};

pub fn declare(
    outline: &Outline<'_>,
    ty: &field::Declared,
    planner: &mut Planner,
    declared: &mut Declared,
) {
    let live = &outline.database.types[&ty.oid];
    let mut item = Item {
        rust: &ty.rust,
        derive: "SqlType",
        fields: &[],
        casts_to_decimal: false,
        refers_to_model: false,
        text: String::new(),
    };
    Doc::new(live.comment.as_deref().unwrap_or_default()).write(&mut item.text, 0);
    let named = |form| {
        [
            Some(Meta::text(form, &ty.name.name)),
            ty.name.schema.as_deref().map(|it| Meta::text("schema", it)),
        ]
        .into_iter()
        .flatten()
    };
    let definition = match (&ty.form, &live.domain) {
        (Form::Enum(it), _) => {
            enumeration(it, Meta::list("sql_type", named("native")), &mut item.text)
        }
        (Form::Domain(_), None) => return,
        (Form::Domain(value), Some(domain)) => {
            item.fields = std::slice::from_ref(&**value);
            let row = Row::Domain(domain.base.whole_sql());
            let mut expressions = Expressions {
                types: &outline.types,
                fields: item.fields,
                row,
                planner,
                casts_to_decimal: false,
            };
            let default = domain.default.as_ref().map(|sql| expressions.default(sql, &value.ty).0);
            let options = named("domain")
                .chain(value.ty.options.iter().cloned())
                .chain(domain.required.then(|| Meta::code("not_null")));
            item.text += "#[derive(Clone, Debug, PartialEq, SqlType)]\n";
            Meta::list(
                "sql_type",
                options.chain(default.iter().map(|it| Meta::Value("default", it.rust.clone()))),
            )
            .write(&mut item.text, 0);

            let mut checks = Vec::new();
            for check in &domain.checks {
                let name = format!("{} on {}", check.name, live.name);
                let Some(sql) = check.check.as_ref().filter(|_| check.validated) else {
                    declared.leave("NOT VALID checks of domains", name);
                    continue;
                };
                let rule = expressions.of(Role::Check, sql);
                declared.checks += 1;
                declared.sql_checks.extend(rule.tree.has_raw_sql().then_some(name));
                Meta::list(
                    "constraint",
                    [Meta::Value("check", rule.rust), Meta::text("name", &check.name)],
                )
                .write(&mut item.text, 0);
                checks.push(Constraint::new(&check.name, Definition::Check(rule.tree)));
            }
            item.casts_to_decimal = expressions.casts_to_decimal;
            let (rust, wrapped) = (&ty.rust, &value.ty.rust);
            item.text += &Some(format!("pub struct {rust}(pub {wrapped});\n"))
                .filter(|line| line.len() <= WIDTH + 1)
                .unwrap_or_else(|| format!("pub struct {rust}(\n    pub {wrapped},\n);\n"));
            TypeDefinition::Domain(Domain {
                base: value.ty.facts.ty,
                collation: value.ty.facts.collation.map(str::to_owned),
                not_null: domain.required,
                default: default.map(|it| it.tree),
                checks,
            })
        }
    };
    declared.catalog.types.push(NamedType {
        name: ty.name.clone(),
        renamed_from: None,
        definition,
    });
    item.add(outline, declared);
}

fn enumeration(it: &Enum, options: Meta, text: &mut String) -> TypeDefinition {
    *text += "#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SqlType)]\n";
    options.write(text, 0);
    _ = writeln!(text, "pub enum {} {{", it.name);
    for (label, variant) in &it.variants {
        Meta::list(
            "sql_type",
            (variant.to_snake_case() != *label).then(|| Meta::text("rename", label)),
        )
        .write(text, 4);
        _ = writeln!(text, "    {variant},");
    }
    *text += "}\n";
    TypeDefinition::Enum(
        it.variants
            .iter()
            .map(|(label, _)| Label { name: label.clone(), renamed_from: None })
            .collect(),
    )
}
