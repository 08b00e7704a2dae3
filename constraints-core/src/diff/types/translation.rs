//! Writes a catalog in the names that its types and their values have after the renames.
//!
//! Triggers, custom rules, views and raw objects are left as they are. They hold names as text, so
//! they are dropped before the rename.

use std::collections::HashSet;
use std::ops::Range;

use super::{NamedTypes, TypeRename};
use crate::catalog::{
    BaseType, Catalog, Column, ColumnType, Domain, Fill, QualifiedName, Table, TypeDefinition,
};
use crate::diff::definition::is_text;
use crate::diff::partitions::bound_values;
use crate::diff::tables::location;
use crate::diff::user_sql::PartitionKey;
use crate::sql::expression::{Leaf, Node, Unary};
use crate::sql::lexer::{self, Token};
use crate::sql::{Expression, escape};

/// The types that a node's SQL may name.
fn types_mut<E>(node: &mut Node<E>) -> Vec<&mut ColumnType> {
    match node {
        Node::Leaf(Leaf::Literal(ty, _) | Leaf::Null(ty) | Leaf::Array(ty, _))
        | Node::Unary(Unary::Widen(ty) | Unary::Underlying(ty), _) => vec![ty],
        Node::Unary(Unary::Cast(from, to), _) => vec![from, to],
        _ => Vec::new(),
    }
}

/// Each type after `::` or in `CAST(.. AS ..)`, with the positions of its tokens.
fn casts(tokens: &[Token<'_>]) -> Vec<(Range<usize>, QualifiedName)> {
    let is = |at: usize, text: &str| tokens.get(at).is_some_and(|it| it.is(text));
    let name = |at: usize| Some(tokens.get(at)?.name()?.into_owned());
    let cast = |at: usize| {
        let (end, ty) = match is(at + 1, ".") {
            true => (at + 3, QualifiedName { schema: Some(name(at)?), name: name(at + 2)? }),
            false => (at + 1, QualifiedName { schema: None, name: name(at)? }),
        };
        let is_cast = is(at - 1, ":") || (is(at - 1, "AS") && (is(end, ")") || is(end, "[")));
        is_cast.then_some((at..end, ty))
    };
    (1..tokens.len()).filter_map(cast).collect()
}

/// The names, without their schemas, of the types that users' SQL casts to.
pub fn cast_types(sql: &str) -> HashSet<String> {
    casts(&lexer::tokens(sql)).into_iter().map(|it| it.1.name).collect()
}

/// The names, without their schemas, of the types that an expression names.
pub fn types_in(expression: &Expression) -> HashSet<String> {
    cast_types(&expression.released_sql())
}

pub struct Translation<'a> {
    renames: &'a [TypeRename],
    /// Under their old names.
    types: &'a NamedTypes<'a>,
}

impl<'a> Translation<'a> {
    pub fn new(renames: &'a [TypeRename], types: &'a NamedTypes<'a>) -> Self {
        Self { renames, types }
    }

    fn rename(&self, name: &QualifiedName) -> Option<&'a TypeRename> {
        self.renames.iter().find(|it| location(&it.name.from) == location(name))
    }

    /// That of the enum whose values the type has.
    fn rename_beneath(&self, ty: ColumnType) -> Option<&'a TypeRename> {
        self.rename(&self.types.underlying(ty).base.qualified_name()?)
    }

    fn ty(&self, ty: &mut ColumnType) {
        if let Some(rename) = ty.base.qualified_name().and_then(|name| self.rename(&name)) {
            ty.base = BaseType::with_name(&rename.name.to);
        }
    }

    fn label(&self, ty: ColumnType, label: &mut String) {
        let labels = self.rename_beneath(ty).map_or(&[][..], |it| &it.labels);
        if let Some((_, new)) = labels.iter().find(|it| it.0 == *label) {
            label.clone_from(new);
        }
    }

    /// `context` has the types that the server may give to a literal without a cast.
    fn users_sql(&self, sql: &str, context: &[ColumnType]) -> String {
        let tokens = lexer::tokens(sql);
        let (casts, mut edits) = (casts(&tokens), Vec::new());
        for (at, ty) in &casts {
            if let Some(rename) = self.rename(ty).filter(|it| it.name.is_needed()) {
                edits
                    .push((tokens[at.start].start..tokens[at.end - 1].end(), rename.name.to.sql()));
            }
        }
        for (at, token) in
            tokens.iter().enumerate().filter(|it| it.1.class == lexer::Class::Literal)
        {
            let relabel = |ty: ColumnType| {
                let rename = self.rename_beneath(ty)?;
                let (_, new) =
                    rename.labels.iter().find(|it| escape::literal(&it.0) == token.text)?;
                Some((escape::literal(new), rename.name.to.sql()))
            };
            let follows = |it: &&(Range<usize>, _)| {
                it.0.start > at
                    && tokens[at + 1..it.0.start].iter().all(|it| it.is(":") || it.is("AS"))
            };
            // With a cast, the server refuses a literal that was not one of the enum's after all.
            let new = match casts.iter().find(follows) {
                Some((_, ty)) => relabel(ColumnType::of(BaseType::with_name(ty))).map(|it| it.0),
                None => context
                    .iter()
                    .find_map(|it| relabel(*it))
                    .map(|(new, ty)| format!("{new}::{ty}")),
            };
            edits.extend(new.map(|new| (token.start..token.end(), new)));
        }
        edits.sort_by_key(|it| it.0.start);
        let mut sql = sql.to_owned();
        edits.into_iter().rev().for_each(|(range, new)| sql.replace_range(range, &new));
        sql
    }

    fn expression(&self, expression: &mut Expression, context: &[ColumnType]) {
        *expression = expression.fold(|mut node| {
            match &mut node {
                Node::Leaf(Leaf::Literal(ty, label)) => self.label(*ty, label),
                Node::Leaf(Leaf::Array(ty, labels)) => {
                    labels.iter_mut().flatten().for_each(|label| self.label(*ty, label));
                }
                Node::Leaf(Leaf::Raw(sql) | Leaf::Released(sql)) => {
                    *sql = self.users_sql(sql, context)
                }
                _ => {}
            }
            types_mut(&mut node).into_iter().for_each(|ty| self.ty(ty));
            node.into()
        });
    }

    pub fn domain(&self, domain: &mut Domain) {
        let checks = domain.checks.iter_mut().flat_map(|it| it.definition.expressions_mut());
        checks.chain(&mut domain.default).for_each(|it| self.expression(it, &[domain.base]));
        self.ty(&mut domain.base);
    }

    fn table(&self, table: &mut Table) {
        let columns: Vec<Column> = table.columns.clone();
        let read = |it: &Expression| -> Vec<ColumnType> {
            columns.iter().filter(|column| it.reads(&column.name)).map(|it| it.ty).collect()
        };
        let rules = table.constraints.iter_mut().filter(|it| !is_text(it));
        let of_indexes = table.indexes.iter_mut().flat_map(|it| it.expressions_mut());
        for expression in rules.flat_map(|it| it.definition.expressions_mut()).chain(of_indexes) {
            self.expression(expression, &read(expression));
        }
        for column in &mut table.columns {
            if let Some(Fill::Default(value) | Fill::Generated(value)) = &mut column.fill {
                self.expression(value, &[read(value), vec![column.ty]].concat());
            }
            self.ty(&mut column.ty);
        }

        // A bound is text, which the server reads as the type of its part of the key.
        let key = table.partition_by.as_deref().map(PartitionKey::of).unwrap_or_default();
        let keys: Vec<ColumnType> =
            columns.iter().filter(|it| key.reads(&it.name)).map(|it| it.ty).collect();
        for value in table.partitions.iter_mut().flat_map(|it| bound_values(&mut it.bound)) {
            if let Node::Leaf(Leaf::Literal(ty, label)) = value.node()
                && ty.base == BaseType::TEXT
            {
                let mut label = label.clone();
                keys.iter().for_each(|key| self.label(*key, &mut label));
                *value = Leaf::Literal(*ty, label).into();
            }
            self.expression(value, &keys);
        }
    }

    pub fn catalog(&self, catalog: &mut Catalog) {
        for ty in &mut catalog.types {
            let own = ColumnType::of(BaseType::with_name(&ty.name));
            match &mut ty.definition {
                TypeDefinition::Enum(labels) => {
                    labels.iter_mut().for_each(|it| self.label(own, &mut it.name))
                }
                TypeDefinition::Domain(domain) => self.domain(domain),
            }
            if let Some(rename) = self.rename(&ty.name) {
                ty.name = rename.name.to.clone();
            }
        }
        catalog.tables.iter_mut().for_each(|table| self.table(table));
    }
}
