//! `validate_db`: one query that asks the server about a row without writing it.
//!
//! The row is a subquery of parameters under the table's own name, so a rule's SQL reads it as it
//! stands. The planner folds that to constants, and each search can use its rule's index.

use constraints_core::catalog::{Definition, Fill, ForeignKey};
use constraints_core::dialect::postgres::expression;
use constraints_core::model::declaration::Role;
use constraints_core::model::describe::{Relation, RuleFacts};
use constraints_core::model::validate::{self, Report};
use constraints_core::report::violation::verdict;
use constraints_core::sql::escape;
use constraints_core::sql::{Expression, Volatility};
use constraints_core::{Model, Violation};

use super::Error;
use super::executor::Link;
use super::footprint::Footprint;
use super::table::Table;
use super::value::{Param, column};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    New,
    /// It replaces the stored row with its primary key, if there is one.
    MaybeStored,
}

pub fn ask<'a, M: Model>(
    link: Link<'a>,
    row: &M,
    standing: Standing,
) -> impl Future<Output = Result<(), Error>> + Send + use<'a, M> {
    let (table, report) = (Table::of::<M>(), validate::report(row));
    let question = Question::new(table, table.values(row, |_| true), &report, standing);
    let mut found = report.found;
    async move {
        if !question.asked.is_empty() {
            match link.row(Footprint::default(), &question.sql(), &question.params).await {
                Ok(answer) => {
                    for (at, (rule, _)) in question.asked.iter().enumerate() {
                        let broken = answer.as_ref().map(|row| column::<Option<bool>>(row, at));
                        if broken.transpose()?.flatten() == Some(true) {
                            found.push(rule.broken());
                        }
                    }
                }
                // An expression failed on a row that is refused anyway.
                Err(error)
                    if !found.is_empty()
                        && error.sqlstate().is_some_and(|it| it.starts_with("22")) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(verdict(found)?)
    }
}

struct Question {
    table: &'static Table,
    params: Vec<Param>,
    /// The SQL for each field's value. It is NULL for one that is refused or not known.
    values: Vec<String>,
    /// The fields whose values their columns refuse, so that no rule gets to see them.
    refused: Vec<usize>,
    /// The fields whose values are known only if the row is stored.
    unforeseen: Vec<usize>,
    /// The condition that the row is stored, unless it cannot be.
    is_stored: Option<String>,
    /// Whether a stored row with the same primary key is this one.
    has_self: bool,
    /// Expressions over the row, which the searches refer to by number.
    terms: Vec<String>,
    /// Each rule, with SQL that is true if the row breaks it.
    asked: Vec<(&'static RuleFacts, String)>,
}

impl Question {
    fn new(
        table: &'static Table,
        given: Vec<(usize, Param)>,
        report: &Report,
        standing: Standing,
    ) -> Self {
        let declaration = table.model.declaration;
        let of_columns = report.found.iter().filter(|violation| violation.constraint().is_none());
        let refused = of_columns.flat_map(Violation::fields);
        let mut question = Self {
            table,
            params: Vec::new(),
            values: vec!["NULL".to_owned(); table.fields.len()],
            refused: refused.filter_map(|name| declaration.field_named(name)).collect(),
            unforeseen: Vec::new(),
            is_stored: None,
            has_self: standing == Standing::MaybeStored && !table.key.is_empty(),
            terms: Vec::new(),
            asked: Vec::new(),
        };
        question.fill(given);
        for (index, rule) in table.model.rules.iter().enumerate() {
            let name = Some(rule.constraint.name.as_str());
            let is_decided = report.found.iter().any(|violation| violation.constraint() == name)
                || rule.reads.iter().any(|field| question.refused.contains(field));
            if !is_decided && let Some(broken) = question.broken(rule, report.left.contains(&index))
            {
                question.asked.push((rule, broken));
            }
        }
        question
    }

    fn fill(&mut self, given: Vec<(usize, Param)>) {
        let table = self.table;
        for (field, value) in given {
            if !self.refused.contains(&field) && !value.is_text_with_nul() {
                self.params.push(value);
                self.values[field] = format!("${}", self.params.len());
            }
        }
        if self.has_self && !table.key.iter().any(|field| table.is_generated(*field)) {
            let values = table.key.iter().map(|field| self.values[*field].as_str());
            let (key, values) = (table.list(table.key), values.collect::<Vec<_>>().join(", "));
            let name = &table.name;
            self.is_stored =
                Some(format!("EXISTS (SELECT FROM {name} WHERE ({key}) = ({values}))"));
        }
        let Relation::Table(definition) = &table.model.relation else { return };
        for (field, column) in definition.columns.iter().enumerate() {
            let on_insert = match (table.fields[field].role, &column.fill) {
                (Role::Generated(sources), Some(Fill::Generated(sql))) => {
                    let is_refused = |field: &usize| self.refused.contains(field);
                    if !is_refused(&field) && !sources.iter().any(is_refused) {
                        self.values[field] = expression::sql(sql);
                    }
                    continue;
                }
                // Evaluating it now gives what an insert would get, and changes nothing.
                (Role::ServerDefault, Some(Fill::Default(it)))
                    if it.volatility() < Volatility::Volatile =>
                {
                    expression::sql(it)
                }
                (role, _) if role.is_assigned_by_server() => {
                    self.unforeseen.push(field);
                    "NULL".to_owned()
                }
                _ => continue,
            };
            self.values[field] = match &self.is_stored {
                Some(stored) => format!(
                    "CASE WHEN {stored} THEN {} ELSE ({on_insert})::{} END",
                    self.values[field],
                    column.ty.sql(),
                ),
                None => on_insert,
            };
        }
    }

    /// SQL that is true if the row breaks the rule, unless there is nothing to ask.
    fn broken(&mut self, rule: &RuleFacts, is_left: bool) -> Option<String> {
        let known = match rule.reads.iter().any(|field| self.unforeseen.contains(field)) {
            true => Some(self.is_stored.clone()?),
            false => None,
        };
        let broken = match &rule.constraint.definition {
            Definition::Check(predicate) if is_left => {
                return Some(format!(
                    "NOT {}",
                    self.term(&expression::sql(predicate), known.as_deref())
                ));
            }
            Definition::PrimaryKey(columns) if !self.has_self => {
                self.conflict(columns.iter().map(|it| (escape::name(it), "=")), None, false)
            }
            Definition::Unique(unique) => {
                let keys = unique.keys.iter().map(|key| (expression::key(key), "="));
                self.conflict(keys, unique.condition.as_ref(), unique.nulls_not_distinct)
            }
            Definition::Exclude(exclude) => {
                let keys = exclude.keys.iter().map(expression::key).map(|key| (key, "="));
                let span = exclude.span.iter().map(|span| (expression::span(span), "&&"));
                self.conflict(keys.chain(span), exclude.condition.as_ref(), false)
            }
            Definition::ForeignKey(key) => self.orphan(key),
            _ => return None,
        };
        Some(known.map_or(broken.clone(), |known| format!("{known} AND {broken}")))
    }

    /// Names an expression's value for the row, where the table's own columns hide the row's. As in
    /// an index, it is evaluated only under its condition.
    fn term(&mut self, sql: &str, condition: Option<&str>) -> String {
        let sql = match condition {
            Some(condition) => format!("CASE WHEN {condition} THEN {sql} END"),
            None => sql.to_owned(),
        };
        let number = self.terms.len();
        self.terms.push(format!("({sql}) AS \"{number}\""));
        format!("\"the row\".\"{number}\"")
    }

    fn conflict(
        &mut self,
        keys: impl Iterator<Item = (String, &'static str)>,
        condition: Option<&Expression>,
        nulls_collide: bool,
    ) -> String {
        let condition = condition.map(expression::sql);
        let condition = condition.as_deref();
        let mut tests = Vec::new();
        if let Some(condition) = condition {
            tests.extend([self.term(condition, None), format!("({condition})")]);
        }
        for (key, operator) in keys {
            let own = self.term(&key, condition);
            tests.push(match nulls_collide {
                // No index serves IS NOT DISTINCT FROM. This folds to one of its halves.
                true => format!("({key} = {own} OR ({key} IS NULL AND {own} IS NULL))"),
                false => format!("{key} {operator} {own}"),
            });
        }
        tests.extend(self.is_another());
        format!("EXISTS (SELECT FROM {} WHERE {})", self.table.name, tests.join(" AND "))
    }

    fn orphan(&mut self, key: &ForeignKey) -> String {
        let own = self.terms_of(&key.columns);
        let mut tests = vec![format!("({}) = ({own})", escape::names(&key.target_columns))];
        // A key with any NULL in it refers to nothing.
        let mut broken = format!("ROW({own}) IS NOT NULL");
        if key.target == self.table.model.declaration.name() {
            // The row is a parent too, as it will be and not as it was.
            let parent = self.terms_of(&key.target_columns);
            broken += &format!(" AND ({own}) IS DISTINCT FROM ({parent})");
            tests.extend(self.is_another());
        }
        let (target, tests) = (key.target.sql(), tests.join(" AND "));
        format!("{broken} AND NOT EXISTS (SELECT FROM {target} WHERE {tests})")
    }

    fn terms_of(&mut self, columns: &[String]) -> String {
        let terms = columns.iter().map(|column| self.term(&escape::name(column), None));
        terms.collect::<Vec<_>>().join(", ")
    }

    /// The condition that a stored row is not this one.
    fn is_another(&mut self) -> Option<String> {
        let key = self.table.model.declaration.columns(self.table.key);
        let own = self.has_self.then(|| self.terms_of(&key))?;
        Some(format!("({}) IS DISTINCT FROM ({own})", escape::names(&key)))
    }

    fn sql(&self) -> String {
        let table = self.table;
        // The cast rounds and trims a value as its column would.
        let columns = |generated: bool| {
            let fields =
                (0..table.fields.len()).filter(move |it| table.is_generated(*it) == generated);
            fields.map(|field| {
                let ty = table.fields[field].facts.ty.sql();
                format!("({})::{ty} AS {}", self.values[field], table.columns[field])
            })
        };
        let given = columns(false).collect::<Vec<_>>().join(", ");
        let generated: String = columns(true).map(|column| format!(", {column}")).collect();
        let asked: Vec<_> = self.asked.iter().map(|(_, broken)| broken.as_str()).collect();
        format!(
            "SELECT {} FROM (SELECT {} FROM (SELECT *{generated} FROM (SELECT {given}) AS {name}) \
             AS {name}) AS \"the row\"",
            asked.join(", "),
            self.terms.join(", "),
            name = escape::name(table.model.declaration.table),
        )
    }
}
