//! A schema whose parts keep their identity through renames, and the catalog that models would give it.
//!
//! In row `n` every value is `n`, in the column's type, so that stored rows meet every rule.

use constraints::quote_name as q;
use constraints_core::catalog::{
    Action, BaseType, Catalog, Column, ColumnType, Constraint, Custom, Deferral, Definition,
    Exclude, Extension, Fill, ForeignKey, Guard, Index, Key, Nulls, PrimaryKey, QualifiedName,
    RawObject, Span, Storage, Table, Unique, View,
};
use constraints_core::sql::Expression;

use super::partitions::{self, Part};
use super::types::Named;

pub type Id = u32;

#[derive(Clone, Debug, Default)]
pub struct Design {
    /// Each after its base.
    pub types: Vec<Named>,
    pub models: Vec<Model>,
    pub reports: Vec<Report>,
    /// The version of a raw function, which rules and defaults may call.
    pub function: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub id: Id,
    pub name: QualifiedName,
    /// The first is never dropped, and tells the rows apart.
    pub fields: Vec<Field>,
    pub rules: Vec<Rule>,
    pub unlogged: bool,
    pub comment: Option<String>,
    /// None if it is not partitioned.
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub id: Id,
    pub name: String,
    pub ty: ColumnType,
    pub nullable: bool,
    pub source: Source,
    /// It counts only for a string.
    pub is_collated: bool,
    pub comment: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Writer,
    Default(u8),
    Function,
    Identity,
    IdentityAlways,
    Serial,
    Generated(Id, u8),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub id: Id,
    pub name: Option<String>,
    pub kind: Kind,
    pub fields: Vec<Id>,
    /// Picks among the options of its kind.
    pub variant: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    PrimaryKey,
    Check,
    Unique,
    Exclude,
    ForeignKey(Id, Vec<Id>),
    Frozen,
    Custom,
    Index,
    RawIndex,
    RawTrigger,
}

#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    pub model: Id,
    pub field: Id,
    pub comment: Option<String>,
    pub variant: u8,
}

impl Rule {
    /// Whether a foreign key can refer to it.
    pub fn is_plain_key(&self) -> bool {
        self.kind == Kind::PrimaryKey || (self.kind == Kind::Unique && self.variant < 3)
    }
}

impl Model {
    pub fn field(&self, id: Id) -> Option<&Field> {
        self.fields.iter().find(|field| field.id == id)
    }

    fn names(&self, ids: &[Id]) -> Vec<String> {
        ids.iter().map(|id| self.field(*id).unwrap().name.clone()).collect()
    }
}

impl Design {
    pub fn model(&self, id: Id) -> Option<&Model> {
        self.models.iter().find(|model| model.id == id)
    }

    fn number_in(&self, field: &Field, row: &str) -> String {
        self.number(&format!("{row}{}", q(&field.name)), field.ty)
    }

    /// SQL for a number below those of all rows.
    pub fn floor(&self, variant: u8) -> String {
        if variant.is_multiple_of(2) && self.function.is_some() {
            "-one()".to_owned()
        } else {
            format!("-{variant}")
        }
    }

    /// With `renamed_from` wherever a name differs from that in `before`.
    pub fn catalog(&self, before: &Self) -> Catalog {
        let citext = Extension { name: "citext".to_owned(), schema: None };
        let mut catalog = Catalog {
            extensions: vec![citext],
            types: self.named_types(before),
            ..Catalog::default()
        };
        catalog.objects.extend(self.function.map(|version| RawObject {
            name: "one".to_owned(),
            create: format!("CREATE FUNCTION one() RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 1 + 0 * {version}'"),
            drop: "DROP FUNCTION one()".to_owned(),
            before_tables: true,
        }));
        for model in &self.models {
            let old = before.model(model.id);
            let mut constraints: Vec<_> =
                model.rules.iter().filter_map(|it| self.constraint(model, it)).collect();
            constraints.sort_by_key(|it| {
                (!matches!(it.definition, Definition::PrimaryKey(_)), it.name.clone())
            });
            catalog.tables.push(Table {
                name: model.name.clone(),
                renamed_from: old
                    .map(|it| it.name.name.clone())
                    .filter(|it| *it != model.name.name),
                partition_by: model
                    .parts
                    .first()
                    .map(|_| format!("LIST ({})", q(&model.fields[0].name))),
                unlogged: model.unlogged,
                comment: model.comment.clone(),
                partitions: partitions::of(model, old),
                columns: model
                    .fields
                    .iter()
                    .map(|it| self.column(model, it, old.and_then(|old| old.field(it.id))))
                    .collect(),
                constraints,
                indexes: model.rules.iter().filter_map(|it| self.index(model, it)).collect(),
            });
            catalog.objects.extend(model.rules.iter().filter_map(|rule| raw_object(model, rule)));
        }
        catalog.tables.sort_by_key(|table| table.name.clone());
        for report in &self.reports {
            let view = self.view(report, catalog.views.last());
            catalog.views.push(view);
        }
        catalog
    }

    fn constraint(&self, model: &Model, rule: &Rule) -> Option<Constraint> {
        let (columns, variant, table) = (model.names(&rule.fields), rule.variant, model.name.sql());
        let first = model.field(rule.fields[0]).unwrap();
        let number = self.number_in(first, "");
        let deferral = match variant {
            3 => Deferral::Deferred,
            7 => Deferral::Immediate,
            _ => Deferral::NotDeferrable,
        };
        let name = |suffix| {
            rule.name
                .clone()
                .unwrap_or_else(|| format!("{}_{}_{suffix}", model.name.name, columns.join("_")))
        };
        let keys: Vec<Key> = columns.iter().cloned().map(Key::column).collect();
        let floor = self.floor(variant);
        let (name, definition) = match &rule.kind {
            Kind::PrimaryKey => (
                format!("{}_pkey", model.name.name),
                Definition::PrimaryKey(PrimaryKey {
                    include: model
                        .fields
                        .last()
                        .map(|it| it.name.clone())
                        .filter(|_| variant == 1)
                        .into_iter()
                        .collect(),
                    storage: storage(variant == 2),
                    ..PrimaryKey::new(columns.clone())
                }),
            ),
            Kind::Check => {
                (name("check"), Definition::Check(Expression::raw(format!("{number} > {floor}"))))
            }
            Kind::Unique => {
                let unique = Unique {
                    keys: if variant == 4 {
                        vec![Key::expression(Expression::raw(format!("{number} + 1")))]
                    } else {
                        keys.into_iter()
                            .map(|key| Key { descending: variant == 9, ..key })
                            .collect()
                    },
                    as_index: variant == 8,
                    include: if variant == 1 {
                        vec![model.fields[0].name.clone()]
                    } else {
                        Vec::new()
                    },
                    condition: matches!(variant, 5 | 6)
                        .then(|| Expression::raw(format!("{number} > {floor}"))),
                    nulls_not_distinct: variant == 2,
                    deferral,
                    ..Unique::default()
                };
                (name("key"), Definition::Unique(unique))
            }
            Kind::Exclude => {
                let span = Some(Span {
                    range: "numrange".to_owned(),
                    start: Expression::raw(&number),
                    end: Expression::raw(format!("{number} + 1")),
                    inclusive: false,
                });
                let condition =
                    (variant > 4).then(|| Expression::raw(format!("{number} > {floor}")));
                (
                    name("excl"),
                    Definition::Exclude(Exclude {
                        keys: keys[1..].to_vec(),
                        span,
                        condition,
                        deferral,
                        ..Exclude::default()
                    }),
                )
            }
            Kind::ForeignKey(target, fields) => {
                let target = self.model(*target).unwrap();
                let key = ForeignKey {
                    columns: columns.clone(),
                    target: target.name.clone(),
                    target_columns: target.names(fields),
                    on_delete: [Action::NoAction, Action::Cascade, Action::Restrict]
                        [usize::from(variant % 3)],
                    on_delete_columns: Vec::new(),
                    on_update: if variant == 4 { Action::Restrict } else { Action::NoAction },
                    deferral,
                    match_full: variant == 8,
                };
                (name("fkey"), Definition::ForeignKey(key))
            }
            Kind::Frozen => {
                let applies = format!("{} > {floor}", self.number_in(first, "OLD."));
                let changed = if variant > 3 { "*".to_owned() } else { q(&first.name) };
                let update = format!("{applies} AND OLD.{changed} IS DISTINCT FROM NEW.{changed}");
                (
                    name("frozen"),
                    Definition::Guard(Guard {
                        on_move: false,
                        update: Expression::raw(update),
                        delete: (variant > 3).then(|| Expression::raw(applies)),
                    }),
                )
            }
            Kind::Custom => {
                let alter =
                    |action| format!("ALTER TABLE {table} {action} CONSTRAINT {}", q(&name("own")));
                let create = format!("{} CHECK ({number} <> {floor})", alter("ADD"));
                (name("own"), Definition::Custom(Custom { create, drop: alter("DROP") }))
            }
            Kind::Index | Kind::RawIndex | Kind::RawTrigger => return None,
        };
        let can_stay_unchecked = rule.kind == Kind::Check
            || (matches!(rule.kind, Kind::ForeignKey(..)) && model.parts.is_empty());
        Some(Constraint { not_valid: variant == 9 && can_stay_unchecked, name, definition })
    }

    fn index(&self, model: &Model, rule: &Rule) -> Option<Index> {
        (rule.kind == Kind::Index).then_some(())?;
        let (columns, variant) = (model.names(&rule.fields), rule.variant);
        let number = self.number_in(model.field(rule.fields[0])?, "");
        let mut keys: Vec<Key> = columns.iter().cloned().map(Key::column).collect();
        match variant {
            1 => keys[0].descending = true,
            2 => keys[0].nulls = Some(Nulls::First),
            3 | 4 => keys = vec![Key::expression(Expression::raw(format!("{number} + 1")))],
            _ => {}
        }
        Some(Index {
            name: rule
                .name
                .clone()
                .unwrap_or_else(|| format!("{}_{}_idx", model.name.name, columns.join("_"))),
            renamed_from: None,
            method: (variant == 4).then(|| "hash".to_owned()),
            keys,
            include: if variant == 5 { vec![model.fields[0].name.clone()] } else { Vec::new() },
            condition: matches!(variant, 6 | 7)
                .then(|| Expression::raw(format!("{number} > {}", self.floor(variant)))),
            storage: storage(variant == 8),
        })
    }

    fn view(&self, report: &Report, previous: Option<&View>) -> View {
        let model = self.model(report.model).unwrap();
        let (table, value) =
            (model.name.sql(), self.number_in(model.field(report.field).unwrap(), ""));
        let key = model.rules.iter().find(|rule| rule.kind == Kind::PrimaryKey);
        let query = match (report.variant, previous, key) {
            (0 | 1, Some(view), _) => format!("SELECT value FROM {}", view.name.sql()),
            (2, ..) => format!("SELECT {value} AS value FROM (SELECT * FROM {table}) AS whole"),
            (3 | 4, _, Some(key)) => {
                let key: Vec<String> = model.names(&key.fields).iter().map(|it| q(it)).collect();
                format!("SELECT {value} AS value FROM {table} GROUP BY {}", key.join(", "))
            }
            (variant, ..) => format!("SELECT {value} + {variant} AS value FROM {table}"),
        };
        let ty = ColumnType::of(BaseType::BIGINT);
        let value = Column { nullable: true, ..Column::new("value", ty) };
        View {
            name: QualifiedName { schema: None, name: report.name.clone() },
            query,
            columns: vec![value],
            comment: report.comment.clone(),
        }
    }

    fn column(&self, model: &Model, field: &Field, old: Option<&Field>) -> Column {
        let cast = |sql: String| {
            Expression::raw(format!("({sql})::text::{}", self.element(field.ty).base.sql()))
        };
        let fill = match field.source {
            Source::Writer => None,
            Source::Default(value) => {
                let value = value % 3 + 1;
                Some(Fill::Default(Expression::raw(if field.ty.array {
                    format!("'{{{value}}}'")
                } else {
                    format!("'{value}'")
                })))
            }
            Source::Function => Some(Fill::Default(cast("one()".to_owned()))),
            Source::Identity => Some(Fill::Identity),
            Source::IdentityAlways => Some(Fill::IdentityAlways),
            Source::Serial => Some(Fill::Serial {
                sequence: format!("{}_{}_serial", model.name.name, field.name),
            }),
            Source::Generated(source, variant) => {
                let source = self.number_in(model.field(source).unwrap(), "");
                Some(Fill::Generated(cast(format!("{source} + 0 * {variant}"))))
            }
        };
        Column {
            renamed_from: old.map(|it| it.name.clone()).filter(|it| *it != field.name),
            nullable: field.nullable,
            collation: (field.is_collated && field.ty.base == BaseType::TEXT)
                .then(|| "C".to_owned()),
            comment: field.comment.clone(),
            fill,
            ..Column::new(&field.name, field.ty)
        }
    }
}

fn storage(is_sparse: bool) -> Storage {
    is_sparse.then(|| ("fillfactor".to_owned(), "70".to_owned())).into_iter().collect()
}

fn raw_object(model: &Model, rule: &Rule) -> Option<RawObject> {
    let (name, table) = (format!("raw_{}", rule.id), model.name.sql());
    let column = q(&model.field(rule.fields[0]).unwrap().name);
    let (create, drop) = match rule.kind {
        Kind::RawIndex => (
            format!(
                "CREATE INDEX {name} ON {table} ({column}{})",
                if rule.variant.is_multiple_of(2) { " DESC" } else { "" }
            ),
            format!("DROP INDEX {}", model.name.sibling(&name).sql()),
        ),
        Kind::RawTrigger => (
            format!(
                "CREATE TRIGGER {name} BEFORE UPDATE OF {column} ON {table} FOR EACH ROW \
                 EXECUTE FUNCTION suppress_redundant_updates_trigger()"
            ),
            format!("DROP TRIGGER {name} ON {table}"),
        ),
        _ => return None,
    };
    Some(RawObject { name, create, drop, before_tables: false })
}
