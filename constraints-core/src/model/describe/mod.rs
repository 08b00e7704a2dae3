//! Everything that follows from one model's declaration, worked out once at first use.

mod draft;
mod fingerprint;
mod names;
mod order;
mod phrasing;

use self::draft::{Body, Draft, Drafter};
use crate::catalog::{Column, Constraint, Custom, Definition, Table, View};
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
    /// Why no schema can be built with this model.
    pub flaws: Vec<String>,
}

pub enum Relation {
    Table(Table),
    View(View),
}

pub struct RuleFacts {
    pub constraint: Constraint,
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
        let (drafts, fills, mut flaws) = drafter.finish();
        let names = names::assign(declaration, &drafts, &mut flaws);
        let mut rules: Vec<RuleFacts> = drafts
            .into_iter()
            .zip(names)
            .map(|(draft, name)| RuleFacts::new(declaration, draft, name))
            .collect();
        order::rank(declaration, &mut rules);

        let columns = declaration.fields.iter().zip(fills).map(|(field, fill)| Column {
            name: field.column.to_owned(),
            renamed_from: field.renamed_from.map(str::to_owned),
            ty: field.facts.ty,
            nullable: field.facts.nullable,
            fill,
            collation: None,
            comment: None,
        });
        let (name, columns) = (declaration.name(), columns.collect());
        let relation = match declaration.view {
            Some(query) => {
                Relation::View(View { name, query: escape::raw(query), columns, comment: None })
            }
            None => {
                let mut constraints: Vec<Constraint> =
                    rules.iter().map(|rule| rule.constraint.clone()).collect();
                constraints.sort_by_key(|it| {
                    (!matches!(it.definition, Definition::PrimaryKey(_)), it.name.clone())
                });
                let renamed_from = declaration.renamed_from.map(str::to_owned);
                let partition_by = declaration.partition_by.map(escape::raw);
                Relation::Table(Table {
                    renamed_from,
                    partition_by,
                    constraints,
                    ..Table::new(name, columns)
                })
            }
        };
        let columns =
            declaration.fields.iter().map(|field| phrasing::column(declaration, field)).collect();
        Self { declaration, relation, rules, columns, flaws }
    }

    pub fn rule_named(&self, name: &str) -> Option<&RuleFacts> {
        self.rules.iter().find(|rule| rule.constraint.name == name)
    }

    /// The rules in order of name, then what the columns themselves refuse.
    pub fn messages(&'static self) -> impl Iterator<Item = Violation> {
        let mut rules: Vec<&RuleFacts> = self.rules.iter().collect();
        rules.sort_by_key(|rule| &rule.constraint.name);
        let rules = rules
            .into_iter()
            .flat_map(|rule| [Some(&rule.entry), rule.blocked.as_ref(), rule.backward.as_ref()]);
        let columns =
            self.columns.iter().zip(self.declaration.fields).flat_map(|(column, field)| {
                [
                    (!field.facts.nullable).then_some(&column.required),
                    column.limit.as_ref(),
                    column.unstorable.as_ref(),
                ]
            });
        let is_table = matches!(self.relation, Relation::Table(_));
        rules
            .chain(columns)
            .flatten()
            .filter(move |_| is_table)
            .map(|entry| Violation::declared(entry, entry.sqlstate, 0))
    }

    /// The violation for an error that the server raises over a column's value.
    pub(crate) fn refused(&'static self, field: usize, error: Option<Raised>) -> Violation {
        let column = &self.columns[field];
        let generated = matches!(self.declaration.fields[field].role, Role::Generated(_));
        let (stage, entry) = match error {
            None => (order::Stage::NotNull, None),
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
        let backward = phrasing::backward_span(&draft, &entry);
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
            constraint: Constraint::new(name, definition),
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
