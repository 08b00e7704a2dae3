//! A table's indexes: its primary key, its unique and exclusion rules, and those that enforce none.

use std::collections::BTreeSet;

use constraints_core::catalog::{
    self, Constraint, Deferral, Definition, Exclude, Key, Nulls, PrimaryKey, QualifiedName, Span,
    Storage, Unique,
};
use constraints_core::sql::{escape, lexer};

use super::Outline;
use super::expression::{self, Role};
use super::table::{Draft, among};
use crate::import::database::{self, ConstraintKind, Index, IndexKey, Relation};
use crate::import::kind::Kind;
use crate::import::source::{self, Meta};
use crate::import::translate;

const OPTIONS: &[&str] = &["condition", "include", "overlaps"];

/// The constraint that the index enforces.
pub fn constraint_of<'t>(table: &'t Relation, index: &Index) -> Option<&'t database::Constraint> {
    table
        .constraints
        .iter()
        .find(|it| it.index == index.oid && it.kind != ConstraintKind::ForeignKey)
}

pub fn deferral(constraint: Option<&database::Constraint>) -> (Deferral, Option<Meta>) {
    match constraint {
        Some(it) if it.deferred => (Deferral::Deferred, Some(Meta::code("deferred"))),
        Some(it) if it.deferrable => (Deferral::Immediate, Some(Meta::code("deferrable"))),
        _ => (Deferral::NotDeferrable, None),
    }
}

/// Whether an attribute can say all that there is to it.
pub fn is_declarable(outline: &Outline<'_>, table: &Relation, index: &Index) -> bool {
    let constraint = constraint_of(table, index);
    let is_rule = index.unique || constraint.is_some();
    let mut columns = BTreeSet::new();
    let can_say = |key: &IndexKey| {
        let collation = key.collation.and_then(|it| outline.database.collations.get(&it));
        collation.is_none_or(|it| {
            it.name.schema == "pg_catalog" || outline.database.declared(&it.name).schema.is_none()
        }) && key.class.as_ref().is_none_or(|it| !it.schema.contains('.') && !it.name.contains('.'))
            && (key.column == 0 || !is_rule || columns.insert(key.column))
    };
    // Rules share their names with the table's other rules, and indexes do not.
    let is_taken = index.unique
        && constraint.is_none()
        && table.constraints.iter().any(|it| it.name == index.name);
    index.valid
        && !index.has_key_options
        && !is_taken
        && (!index.unique || index.method == "btree")
        && constraint.is_none_or(|it| !it.is_unusual)
        && index.include.iter().collect::<BTreeSet<_>>().len() == index.include.len()
        && index.keys.iter().all(can_say)
}

/// What every kind of index has.
#[derive(Default)]
struct Parts {
    keys: Vec<Key>,
    span: Option<Span>,
    /// The keys as they are written.
    listed: Vec<Meta>,
    options: Vec<Meta>,
    include: Vec<String>,
    condition: Option<constraints_core::sql::Expression>,
    storage: Storage,
    /// The fields of the keys, if each key is one.
    places: Option<Vec<usize>>,
}

impl Draft<'_> {
    pub fn indexes(&mut self) {
        let table = self.model.table;
        let mut indexes: Vec<_> =
            table.indexes.iter().map(|it| (constraint_of(table, it), it)).collect();
        indexes.sort_by_key(|(constraint, _)| {
            constraint.is_none_or(|it| it.kind != ConstraintKind::PrimaryKey)
        });
        for (constraint, index) in indexes {
            let parts = is_declarable(self.outline, table, index)
                .then(|| self.parts(index, constraint))
                .flatten();
            match parts {
                Some(parts) if constraint.is_none() && !index.unique => {
                    self.plain_index(index, parts)
                }
                parts => {
                    if parts.and_then(|parts| self.index_rule(index, constraint, parts)).is_none() {
                        self.declared.index(table, index);
                    }
                }
            }
        }
    }

    fn parts(&mut self, index: &Index, constraint: Option<&database::Constraint>) -> Option<Parts> {
        let operators = constraint.map_or(&[][..], |it| &it.operators);
        let role = if index.unique || constraint.is_some() { Role::Key } else { Role::PlainKey };
        let mut parts = Parts {
            places: self.places(&index.keys.iter().map(|it| it.column).collect::<Vec<_>>()),
            ..Parts::default()
        };
        for (at, key) in index.keys.iter().enumerate() {
            let operator = operators.get(at).map(String::as_str);
            let is_last_range =
                operator == Some("&&") && at + 1 == index.keys.len() && key.class.is_none();
            if let Some((written, span)) =
                key.expression.as_ref().filter(|_| is_last_range).and_then(|it| self.span(it))
            {
                parts.listed.push(written);
                parts.span = Some(span);
            } else {
                let (written, key) = self.key(key, role, operator)?;
                parts.listed.push(written);
                parts.keys.push(key);
            }
        }
        let default_method = if operators.is_empty() { "btree" } else { "gist" };
        parts
            .options
            .extend((index.method != default_method).then(|| Meta::text("using", &index.method)));
        let included = self.places(&index.include)?;
        parts.include = self.column_names(&included);
        parts.options.extend(
            (!included.is_empty()).then(|| Meta::list("include", self.field_names(&included))),
        );
        if let Some(sql) = &index.condition {
            let condition = self.expressions.of(Role::Condition, sql);
            parts.options.push(Meta::Value("condition", condition.rust));
            parts.condition = Some(condition.tree);
        }
        let mut storage = Vec::new();
        for (name, value) in index.storage.iter().filter_map(|it| it.split_once('=')) {
            name.bytes().all(|it| it.is_ascii_lowercase() || it == b'_').then_some(())?;
            let is_number = value.parse::<u32>().is_ok_and(|it| it.to_string() == value);
            storage.push(Meta::code(format!(
                "{name} = {}",
                if is_number { value.to_owned() } else { source::string(value) }
            )));
            parts.storage.insert(name.to_owned(), value.to_owned());
        }
        parts.options.extend((!storage.is_empty()).then(|| Meta::list("with", storage)));
        Some(parts)
    }

    /// `operator` is that of an exclusion.
    fn key(
        &mut self,
        live: &IndexKey,
        role: Role<'_>,
        operator: Option<&str>,
    ) -> Option<(Meta, Key)> {
        let field = self.model.table.position(live.column).map(|at| &self.model.fields[at]);
        let is_taken = |kind: &Kind| match operator {
            None => true,
            Some("&&") => matches!(kind, Kind::Range(..)),
            Some(_) => {
                kind.column_type().is_some()
                    && !matches!(kind, Kind::Real | Kind::Double | Kind::Duration | Kind::Interval)
            }
        };
        let (mut written, mut key, is_sql) = match (field, &live.expression) {
            (Some(field), _) if is_taken(&field.ty.kind) => {
                (Meta::code(&field.name), Key::column(&field.column), false)
            }
            (_, sql) => {
                let sql = sql.clone().or(field.map(|it| escape::name(&it.column)))?;
                let value = Some(self.expressions.of(role, &sql))
                    .filter(|it| is_taken(&it.kind))
                    .unwrap_or_else(|| expression::raw(&sql));
                let is_sql = value.tree.has_raw_sql();
                (Meta::code(value.rust), Key::expression(value.tree), is_sql)
            }
        };
        let mut wrap = |name: &str, text: Option<&str>| {
            written = Meta::list(
                name,
                [written.clone()].into_iter().chain(text.map(|it| Meta::code(source::string(it)))),
            );
        };
        // An expression has the collation that is written in it, or that of its columns.
        let is_implied =
            live.expression.as_ref().is_some_and(|sql| lexer::names(sql).contains("collate"));
        if let Some(collation) = live.collation.filter(|_| !is_implied) {
            let name = &self.outline.database.collations.get(&collation)?.name.name;
            wrap("collate", Some(name));
            key.collation = Some(name.clone());
        }
        if let Some(class) = &live.class {
            let name = QualifiedName {
                schema: Some(class.schema.clone()).filter(|it| it != "pg_catalog"),
                name: class.name.clone(),
            };
            wrap("opclass", Some(&name.to_string()));
            key.operator_class = Some(name);
        }
        key.descending = live.descending;
        if live.descending {
            wrap("desc", None);
        }
        if live.nulls_first != live.descending {
            wrap(if live.nulls_first { "nulls_first" } else { "nulls_last" }, None);
            key.nulls = Some(if live.nulls_first { Nulls::First } else { Nulls::Last });
        }
        key.operator = operator.filter(|it| *it != "=").map(str::to_owned);
        match key.operator.as_deref() {
            Some("&&") if !is_sql => wrap("overlaps", None),
            Some(operator) => wrap("with_operator", Some(operator)),
            None => {}
        }
        Some((written, key))
    }

    /// `tstzrange(starts, ends)`, of two columns.
    fn span(&self, sql: &str) -> Option<(Meta, Span)> {
        let translator = self.expressions.translator();
        let call = translator.parse(sql)?;
        let (range, arguments) = translate::called(&call)?;
        let kind = match range.as_str() {
            "int4range" => Kind::Integer,
            "int8range" => Kind::Bigint,
            "numrange" => Kind::Decimal,
            "daterange" => Kind::Date,
            "tsrange" => Kind::Timestamp,
            "tstzrange" => Kind::TimestampTz,
            _ => return None,
        };
        let ([start, end], bounds) = arguments.split_first_chunk()?;
        let [start, end] = [start, end].map(|it| {
            translator.term(it)?.of_kind(&kind).filter(|it| it.tree.as_column().is_some())
        });
        let (start, end) = start.zip(end).filter(|_| !translator.is_respelled())?;
        // Written out, the default bounds make another expression to the server.
        let inclusive = bounds
            .first()
            .map_or(Some(false), |it| (translator.term(it)?.constant? == "[]").then_some(true))?;
        let written = format!("{}..{}{}", start.rust, if inclusive { "=" } else { "" }, end.rust);
        Some((
            Meta::list("overlaps", [Meta::code(written)]),
            Span { range, start: start.tree, end: end.tree, inclusive },
        ))
    }

    /// The one field that is all there is to the keys.
    fn only_field(parts: &Parts) -> Option<usize> {
        match (parts.places.as_deref(), &parts.listed[..]) {
            (Some(&[only]), [Meta::Code(_)]) if parts.keys[0].as_column().is_some() => Some(only),
            _ => None,
        }
    }

    fn plain_index(&mut self, index: &Index, parts: Parts) {
        let columns =
            parts.places.as_ref().filter(|it| it.iter().collect::<BTreeSet<_>>().len() == it.len());
        let name = self.name_option(&index.name, columns.map(|it| self.column_names(it)), "idx");
        match Self::only_field(&parts).filter(|_| name.is_none() && parts.options.is_empty()) {
            Some(at) => self.fields[at].options.push(Meta::code("index")),
            None => {
                let all = among(OPTIONS, parts.listed).chain(parts.options).chain(name);
                self.attributes.push(Meta::list("model", [Meta::list("index", all)]));
            }
        }
        let Parts { keys, include, condition, storage, .. } = parts;
        let method = Some(index.method.clone()).filter(|it| it != "btree");
        self.table.indexes.push(catalog::Index {
            name: index.name.clone(),
            renamed_from: None,
            method,
            keys,
            include,
            condition,
            storage,
        });
    }

    /// `None` if the model has the same rule under another name.
    fn index_rule(
        &mut self,
        index: &Index,
        constraint: Option<&database::Constraint>,
        parts: Parts,
    ) -> Option<()> {
        let (mut field, (deferral, deferral_option)) =
            (Self::only_field(&parts), deferral(constraint));
        let Parts { keys, span, listed, mut options, include, condition, storage, places } = parts;
        let mut columns = keys
            .iter()
            .map(|it| it.as_column().map(str::to_owned))
            .collect::<Option<Vec<_>>>()
            .filter(|_| span.is_none());
        options.extend(deferral_option);
        let (rule, suffix, definition) = match constraint.map(|it| it.kind) {
            Some(ConstraintKind::PrimaryKey) => {
                let columns = columns.replace(Vec::new())?;
                (
                    "primary_key",
                    "pkey",
                    Definition::PrimaryKey(PrimaryKey { columns, include, deferral, storage }),
                )
            }
            Some(ConstraintKind::Exclude) => {
                let method = Some(index.method.clone()).filter(|it| it != "gist");
                field = None;
                (
                    "exclude",
                    "excl",
                    Definition::Exclude(Exclude {
                        method,
                        keys,
                        span,
                        include,
                        condition,
                        deferral,
                        storage,
                    }),
                )
            }
            _ => {
                let nulls_not_distinct = index.nulls_not_distinct;
                let unique = Unique {
                    keys,
                    include,
                    condition,
                    nulls_not_distinct,
                    deferral,
                    storage,
                    as_index: false,
                };
                let as_index = constraint.is_none() && unique.is_table_constraint();
                options.extend(nulls_not_distinct.then(|| Meta::code("nulls_not_distinct")));
                options.extend(as_index.then(|| Meta::code("index")));
                ("unique", "key", Definition::Unique(Unique { as_index, ..unique }))
            }
        };
        let is_repeat = |other: &Constraint| match &other.definition {
            Definition::PrimaryKey(key) => Definition::Unique(key.as_unique()) == definition,
            other => *other == definition,
        };
        if self.table.constraints.iter().any(is_repeat) {
            return None;
        }
        let (name, constraint) = (
            self.name_option(&index.name, columns, suffix),
            Constraint::new(&index.name, definition),
        );
        if rule == "primary_key"
            && name.is_none()
            && options.is_empty()
            && let Some(places) = places.filter(|it| it.is_sorted())
        {
            places
                .into_iter()
                .for_each(|at| self.fields[at].options.push(Meta::code("primary_key")));
            self.table.constraints.push(constraint);
            return Some(());
        }
        let arguments: Vec<Meta> =
            among(OPTIONS, listed).filter(|_| field.is_none()).chain(options).collect();
        let rule =
            if arguments.is_empty() { Meta::code(rule) } else { Meta::list(rule, arguments) };
        self.rule(field, [Some(rule), name], constraint);
        Some(())
    }
}
