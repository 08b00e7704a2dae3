//! The indexes of a model: those of its rules, and those that enforce none.

use std::collections::HashSet;

use super::fingerprint;
use super::phrasing;
use crate::catalog::{
    self, BaseType, Definition, Exclude, Key, PrimaryKey, QualifiedName, Span, Storage, Unique,
};
use crate::model::declaration::{self, ConstraintKind, Declaration, IndexOptions, Rule};
use crate::report::gist::Gist;
use crate::report::violation::{Entry, Subject};
use crate::report::wording::{listed, sentence};
use crate::sql::expression::{Case, Collation, Unary};
use crate::sql::sqlstate::SqlState;
use crate::sql::{Expression, naming};

/// What the walk has shown of one index.
#[derive(Default)]
pub struct Parts {
    pub keys: Vec<Key>,
    pub span: Option<Span>,
    pub condition: Option<Expression>,
}

/// An index that enforces no rule can still refuse a row, for which it cannot make an entry.
pub struct IndexFacts {
    pub name: String,
    /// For a key whose evaluation fails, or that is too large.
    pub entry: Entry,
    /// Whether its entries differ in size.
    pub may_overflow: bool,
    pub reads: &'static [usize],
}

impl Parts {
    fn apply(&mut self, options: &IndexOptions) {
        for (key, options) in self.keys.iter_mut().zip(options.keys) {
            key.collation = options.collation.map(str::to_owned);
            key.operator_class = options.operator_class.map(|(schema, name)| QualifiedName {
                schema: schema.map(str::to_owned),
                name: name.to_owned(),
            });
            (key.descending, key.nulls) = (options.descending, options.nulls);
            key.operator = options.operator.map(str::to_owned);
        }
    }

    pub fn into_rule(mut self, declaration: &Declaration, rule: &Rule) -> Definition {
        self.apply(&rule.index);
        let (Self { keys, span, condition }, deferral) = (self, rule.deferral);
        let (include, storage) = (declaration.columns(rule.index.include), storage(&rule.index));
        match rule.kind {
            ConstraintKind::Unique { nulls_not_distinct, as_index, .. } => {
                let as_declared = Unique {
                    keys,
                    include,
                    condition,
                    nulls_not_distinct,
                    deferral,
                    storage,
                    as_index: false,
                };
                // Saying `index` of what can be nothing else changes nothing.
                let as_index = as_index && as_declared.is_table_constraint();
                Definition::Unique(Unique { as_index, ..as_declared })
            }
            ConstraintKind::Exclude => {
                let method = rule.index.method.map(str::to_owned);
                let comparable = |key| with_equality(declaration, key, method.is_none());
                let keys = keys.into_iter().map(comparable).collect();
                Definition::Exclude(Exclude {
                    method,
                    keys,
                    span,
                    include,
                    condition,
                    deferral,
                    storage,
                })
            }
            _ => {
                let columns = declaration.columns(rule.subjects);
                Definition::PrimaryKey(PrimaryKey { columns, include, deferral, storage })
            }
        }
    }

    /// It has its name only if it was given one.
    pub fn into_index(
        mut self,
        declaration: &Declaration,
        index: &declaration::Index,
    ) -> catalog::Index {
        self.apply(&index.options);
        catalog::Index {
            name: index.name.unwrap_or_default().to_owned(),
            renamed_from: index.renamed_from.map(str::to_owned),
            method: index.options.method.map(str::to_owned),
            keys: self.keys,
            include: declaration.columns(index.options.include),
            condition: self.condition,
            storage: storage(&index.options),
        }
    }
}

/// An exclusion names its operator. A domain over an enum has none, and gist lacks that of `citext`.
fn with_equality(declaration: &Declaration, key: Key, is_gist: bool) -> Key {
    let is_key = |it: &&declaration::Field| Key::column(it.column).value == key.value;
    let Some(field) = declaration.fields.iter().find(is_key) else { return key };
    let (ty, column) = (field.facts.underlying, Expression::column(field.column));
    let value = if field.facts.is_domain && ty.base.qualified_name().is_some() {
        Unary::Underlying(ty).of(column)
    } else if ty.base.is_citext() && !ty.array && is_gist && key.operator_class.is_none() {
        // This is what `citext` compares, whatever the column's collation.
        let text = Unary::Underlying(catalog::ColumnType::of(BaseType::TEXT)).of(column);
        Unary::ChangeCase(Case::Lower).of(Unary::Collate(Collation::Default).of(text))
    } else {
        return key;
    };
    Key { value: Key::expression(value).value, ..key }
}

fn storage(options: &IndexOptions) -> Storage {
    options.storage.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect()
}

/// Deployed databases hold these names: the rule is frozen. A default name is the table, the
/// columns that the keys read and `idx`. If another index wants it too, it gets a digest.
pub fn assign_names(
    declaration: &Declaration,
    indexes: &mut [catalog::Index],
    flaws: &mut Vec<String>,
) {
    let stem = |index: &declaration::Index| {
        [vec![declaration.table.to_owned()], declaration.columns(index.subjects)].concat().join("_")
    };
    let wanted = |it: &declaration::Index| {
        it.name.map_or_else(|| naming::fit(&stem(it), "idx"), str::to_owned)
    };
    let wanted: Vec<String> = declaration.indexes.iter().map(wanted).collect();
    let mut seen = HashSet::new();
    for ((index, declared), name) in indexes.iter_mut().zip(declaration.indexes).zip(&wanted) {
        index.name =
            match declared.name.is_some() || wanted.iter().filter(|it| *it == name).count() == 1 {
                true => name.clone(),
                false => naming::with_digest(&stem(declared), "idx", &fingerprint::index(index)),
            };
        if !seen.insert(index.name.clone()) {
            flaws.push(match declared.name {
                Some(_) => format!("two indexes are named `{name}`"),
                None => {
                    format!("the index `{name}` is declared twice; remove one, or give it a `name`")
                }
            });
        }
    }
}

impl IndexFacts {
    pub fn new(declaration: &Declaration, index: &declaration::Index, name: &str) -> Self {
        let fields = |fields: &'static [usize]| fields.iter().map(|it| &declaration.fields[*it]);
        let labels: Vec<String> = fields(index.subjects).map(phrasing::label).collect();
        let subject = match labels.len() {
            0 => format!("this {}", declaration.noun),
            1 => listed(&labels, "and"),
            _ => format!("this combination of {}", listed(&labels, "and")),
        };
        let is_small = |ty: catalog::ColumnType| {
            let fixed = [BaseType::BOOLEAN, BaseType::UUID, BaseType::REAL, BaseType::DOUBLE];
            !ty.array && (ty.base.is_integer() || ty.base.is_datetime() || fixed.contains(&ty.base))
        };
        let mut stored = fields(index.subjects).chain(fields(index.options.include));
        Self {
            name: name.to_owned(),
            entry: Entry {
                schema: declaration.schema,
                table: declaration.table,
                subject: Subject::Constraint(name.to_owned()),
                sqlstate: SqlState::INDEX_ENTRY_TOO_LARGE,
                message: sentence(&format!("{subject} cannot be stored")),
                code: Some("unstorable"),
                gist: Gist::of_fields("unstorable", fields(index.subjects).map(|field| field.name)),
                fields: fields(index.subjects).map(|field| field.name).collect(),
            },
            may_overflow: labels.is_empty()
                || !stored.all(|field| is_small(field.facts.underlying)),
            reads: index.reads,
        }
    }
}
