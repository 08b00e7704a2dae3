//! Everything that follows from one model's declaration, worked out once at first use.

mod domains;
mod draft;
mod fingerprint;
mod indexes;
mod names;
mod order;
mod partitions;
mod phrasing;

use self::draft::{Body, Draft, Drafter, Drafts, Origin};
pub use self::indexes::IndexFacts;
pub use self::partitions::PartitionFacts;
use crate::catalog::{Column, Constraint, Custom, Definition, QualifiedName, Table, View};
use crate::eval::outcome::Raised;
use crate::model::Model;
use crate::model::custom::Site;
use crate::model::declaration::{Declaration, Role};
use crate::report::violation::{Entry, Violation};
use crate::sql::escape;
use crate::sql::sqlstate::SqlState;

pub struct Description {
    pub declaration: &'static Declaration,
    pub relation: Relation,
    /// The declared rules under their own indices, then those of the columns' types.
    pub rules: Vec<RuleFacts>,
    pub columns: Vec<ColumnFacts>,
    /// In the order of the declaration.
    pub indexes: Vec<IndexFacts>,
    pub partitioning: Option<PartitionFacts>,
    /// Why no schema can be built with this model.
    pub flaws: Vec<String>,
    index_rank: u16,
}

pub enum Relation {
    Table(Table),
    View(View),
}

pub struct RuleFacts {
    pub constraint: Constraint,
    /// The domain that enforces it, where the table does not.
    pub domain: Option<QualifiedName>,
    pub entry: Entry,
    /// For a foreign key: what a blocked delete is told.
    pub blocked: Option<Entry>,
    /// For an exclusion: what a span that ends before it starts is told.
    pub backward: Option<Entry>,
    /// Every field that its verdict depends on, also through generated columns.
    pub reads: Vec<usize>,
    broken_rank: u16,
    raised_rank: u16,
}

pub struct ColumnFacts {
    pub required: Entry,
    pub limit: Option<Entry>,
    pub unstorable: Option<Entry>,
}

impl Description {
    pub fn of<M: Model>() -> Self {
        let mut drafter = Drafter::new(M::__DECLARATION);
        M::__walk(&mut drafter, None, None);
        Self::from_drafts(drafter)
    }

    fn from_drafts(drafter: Drafter) -> Self {
        let declaration = drafter.declaration;
        let Drafts { rules: drafts, fills, mut indexes, partition_key, mut flaws } =
            drafter.finish();
        let names = names::assign(declaration, &drafts, &mut flaws);
        let mut rules: Vec<RuleFacts> = drafts
            .into_iter()
            .zip(names)
            .map(|(draft, name)| RuleFacts::new(declaration, draft, name))
            .collect();
        let index_rank = order::rank(declaration, &mut rules);
        indexes::assign_names(declaration, &mut indexes, &mut flaws);
        let index_facts = declaration
            .indexes
            .iter()
            .zip(&indexes)
            .map(|(it, index)| IndexFacts::new(declaration, it, &index.name))
            .collect();
        indexes.sort();
        let partitioning = declaration
            .partition_by
            .map(|it| PartitionFacts::new(declaration, it, &partition_key, &mut flaws));

        let columns = declaration.fields.iter().zip(fills).map(|(field, fill)| Column {
            name: field.column.to_owned(),
            renamed_from: field.renamed_from.map(str::to_owned),
            ty: field.facts.ty,
            nullable: field.facts.nullable,
            fill,
            collation: field.facts.collation.map(str::to_owned),
            comment: field.comment.map(str::to_owned),
        });
        let comment = declaration.comment.map(str::to_owned);
        let (name, columns) = (declaration.name(), columns.collect());
        let relation = match declaration.view {
            Some(query) => {
                Relation::View(View { name, query: escape::raw(query), columns, comment })
            }
            None => {
                let mut constraints: Vec<Constraint> = rules
                    .iter()
                    .filter(|rule| rule.domain.is_none())
                    .map(|rule| rule.constraint.clone())
                    .collect();
                constraints.sort_by_key(|it| {
                    (!matches!(it.definition, Definition::PrimaryKey(_)), it.name.clone())
                });

                Relation::Table(Table {
                    name,
                    renamed_from: declaration.renamed_from.map(str::to_owned),
                    unlogged: declaration.unlogged,
                    comment,
                    partition_by: partitioning.as_ref().map(|it| it.key.clone()),
                    columns,
                    constraints,
                    indexes,
                    partitions: partitioning.iter().flat_map(|it| it.partitions.clone()).collect(),
                })
            }
        };
        let columns =
            declaration.fields.iter().map(|field| phrasing::column(declaration, field)).collect();
        Self {
            declaration,
            relation,
            rules,
            columns,
            indexes: index_facts,
            partitioning,
            flaws,
            index_rank,
        }
    }

    /// Of several columns of one domain, this gives the rule on the first.
    pub fn rule_named(&self, name: &str) -> Option<&RuleFacts> {
        self.rules.iter().find(|rule| rule.constraint.name == name)
    }

    /// The rules in order of name, then what the columns, the indexes and the partitions refuse.
    pub fn messages(&'static self) -> impl Iterator<Item = Violation> {
        let mut rules: Vec<&RuleFacts> = self.rules.iter().collect();
        rules.sort_by_key(|rule| &rule.constraint.name);
        let rules = rules
            .into_iter()
            .flat_map(|rule| [Some(&rule.entry), rule.blocked.as_ref(), rule.backward.as_ref()]);
        let columns =
            self.columns.iter().zip(self.declaration.fields).flat_map(|(column, field)| {
                [
                    (!field.facts.nullable || field.facts.refuses_null).then_some(&column.required),
                    column.limit.as_ref(),
                    column.unstorable.as_ref(),
                ]
            });
        let is_table = matches!(self.relation, Relation::Table(_));
        rules
            .chain(columns)
            .flatten()
            .chain(self.indexes.iter().filter(|it| it.may_overflow).map(|it| &it.entry))
            .chain(self.partitioning.iter().map(|it| &it.entry))
            .filter(move |_| is_table)
            .map(|entry| Violation::declared(entry, entry.sqlstate, 0))
    }

    /// The violation for a row on which the evaluation of a plain index's key or condition fails.
    pub(crate) fn unindexable(&'static self, index: usize, error: Raised) -> Violation {
        Violation::declared(&self.indexes[index].entry, error.sqlstate(), self.index_rank)
    }

    /// The violation for a row that fits no partition, or whose partition key cannot be evaluated.
    pub(crate) fn unrouted(&'static self, error: Option<Raised>) -> Option<Violation> {
        let sqlstate = error.map_or(SqlState::CHECK, Raised::sqlstate);
        let rank = order::Stage::Partition.rank(self.columns.len(), 0);
        Some(Violation::declared(&self.partitioning.as_ref()?.entry, sqlstate, rank))
    }

    /// The violation for an error that the server raises over a column's value.
    pub(crate) fn refused(&'static self, field: usize, error: Option<Raised>) -> Violation {
        let column = &self.columns[field];
        let generated = matches!(self.declaration.fields[field].role, Role::Generated(_));
        let (stage, entry) = match error {
            None => (order::Stage::NotNull, None),
            Some(Raised::NullInDomain) => (order::Stage::of_domain(generated), None),
            Some(_) if generated => {
                (order::Stage::Generated, column.limit.as_ref().or(column.unstorable.as_ref()))
            }
            Some(Raised::TooLong | Raised::OutOfRange) => {
                (order::Stage::Limit, column.limit.as_ref())
            }
            Some(_) => (order::Stage::Input, column.unstorable.as_ref()),
        };
        let sqlstate = error.map_or(SqlState::NOT_NULL, Raised::sqlstate);
        Violation::declared(
            entry.unwrap_or(&column.required),
            sqlstate,
            stage.rank(self.columns.len(), field),
        )
    }
}

impl RuleFacts {
    fn new(declaration: &'static Declaration, draft: Draft, name: String) -> Self {
        let entry = phrasing::rule(declaration, &draft, &name);
        let blocked = phrasing::blocked_delete(declaration, &draft, &entry);
        let backward = phrasing::backward_span(declaration, &draft, &entry);
        let definition = match draft.body {
            Body::Built(definition) => definition,
            Body::Custom { write, .. } => {
                let (create, drop) = write(&Site { table: declaration.name(), name: name.clone() });
                Definition::Custom(Custom {
                    create: escape::raw(&create),
                    drop: escape::raw(&drop),
                })
            }
        };
        let sources = |field: &usize| match declaration.fields[*field].role {
            Role::Generated(sources) => sources,
            _ => &[],
        };
        let reads =
            draft.reads.iter().chain(draft.reads.iter().flat_map(sources)).copied().collect();
        Self {
            constraint: Constraint { name, definition, not_valid: draft.rule.not_valid },
            domain: if let Origin::Domain(name) = draft.origin {
                Some(name.qualified())
            } else {
                None
            },
            entry,
            blocked,
            backward,
            reads,
            broken_rank: 0,
            raised_rank: 0,
        }
    }

    /// The violation for a row that breaks the rule.
    #[inline]
    pub fn broken(&'static self) -> Violation {
        Violation::declared(&self.entry, self.entry.sqlstate, self.broken_rank)
    }

    /// The violation for a row on which the rule's evaluation fails.
    pub fn raised(&'static self, error: Raised) -> Violation {
        let entry =
            self.backward.as_ref().filter(|_| error == Raised::BackwardSpan).unwrap_or(&self.entry);
        Violation::declared(entry, error.sqlstate(), self.raised_rank)
    }
}
