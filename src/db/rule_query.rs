//! A query that asks the server about a row without writing it.
//!
//! The row is a subquery of values under the table's own name, so a rule's SQL reads it as it stands.
//! The planner folds that away, and each search can use its rule's index.

use constraints_core::Violation;
use constraints_core::catalog::{Definition, Fill, ForeignKey, Key};
use constraints_core::dialect::postgres::expression;
use constraints_core::model::declaration::Role;
use constraints_core::model::describe::{Relation, RuleFacts};
use constraints_core::sql::{Expression, Volatility, escape};

use super::error::Error;
use super::read::column_at;
use super::table::{Table, comparable};
use crate::driver::Row;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowState {
    New,
    /// It is new, and keeps the values that the server would assign.
    Imported,
    /// It replaces the stored row with its primary key, if there is one.
    MaybeStored,
}

/// A query that gives, for each rule that it asks about, whether a row breaks it.
pub struct RuleQuery {
    pub table: &'static Table,
    /// Whether the row replaces the stored one whose key is in the first parameters. If there is no
    /// such row, the query gives none.
    pub is_update: bool,
    /// The SQL for each field's value. It is NULL for one that is refused or not known.
    values: Vec<String>,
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

impl RuleQuery {
    /// `given` has the SQL for the value of each field that has one.
    pub fn new(
        table: &'static Table,
        given: impl Iterator<Item = (usize, String)>,
        refused: Vec<usize>,
        state: RowState,
    ) -> Self {
        let mut query = Self {
            table,
            is_update: false,
            values: vec!["NULL".to_owned(); table.fields.len()],
            refused,
            unforeseen: Vec::new(),
            is_stored: None,
            has_self: state == RowState::MaybeStored && !table.key.is_empty(),
            terms: Vec::new(),
            asked: Vec::new(),
        };
        query.fill(given, state);
        query
    }

    /// Adds the rule, if there is anything to ask. A check is added only if it `is_left` to the server.
    pub fn ask(&mut self, rule: &'static RuleFacts, is_left: bool) {
        if !rule.reads.iter().any(|field| self.refused.contains(field))
            && let Some(broken) = self.broken(rule, is_left)
        {
            self.asked.push((rule, broken));
        }
    }

    pub fn len(&self) -> usize {
        self.asked.len()
    }

    pub fn is_empty(&self) -> bool {
        self.asked.is_empty()
    }

    /// The violations that a row of the result reports.
    pub fn broken_in(&self, row: &dyn Row) -> Result<Vec<Violation>, Error> {
        let mut found = Vec::new();
        for (at, (rule, _)) in self.asked.iter().enumerate() {
            if column_at::<Option<bool>>(row, at)? == Some(true) {
                found.push(rule.broken());
            }
        }
        Ok(found)
    }

    /// A query for the stored row that this one conflicts with under a unique rule.
    pub fn rival(mut self, definition: &Definition) -> String {
        let tests = self.conflict_under(definition).unwrap_or_else(|| "false".to_owned());
        let Table { select_list, name, .. } = self.table;
        let row = self.row();
        format!("SELECT rival.* FROM {row}, LATERAL (SELECT {select_list} FROM {name} WHERE {tests}) AS rival")
    }

    fn fill(&mut self, given: impl Iterator<Item = (usize, String)>, state: RowState) {
        let table = self.table;
        for (field, sql) in given {
            self.values[field] = sql;
        }
        if self.has_self && !table.key.iter().any(|field| table.is_generated(*field)) {
            let values = table.key.iter().map(|field| self.values[*field].as_str());
            let (key, values) = (table.compared_key(""), values.collect::<Vec<_>>().join(", "));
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
                _ if state == RowState::Imported => continue,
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
                    table.fields[field].facts.underlying.sql(),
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
            Definition::PrimaryKey(_) if self.has_self => return None,
            Definition::ForeignKey(key) => self.orphan(key),
            other => {
                let tests = self.conflict_under(other)?;
                format!("EXISTS (SELECT FROM {} WHERE {tests})", self.table.name)
            }
        };
        Some(known.map_or(broken.clone(), |known| format!("{known} AND {broken}")))
    }

    /// The condition that a stored row conflicts with this one, for a rule that has an index.
    fn conflict_under(&mut self, definition: &Definition) -> Option<String> {
        let (keys, span, condition, nulls_collide) = match definition {
            Definition::PrimaryKey(key) => (&key.columns.iter().map(Key::column).collect(), None, None, false),
            Definition::Unique(it) => (&it.keys, None, it.condition.as_ref(), it.nulls_not_distinct),
            Definition::Exclude(it) => (&it.keys, it.span.as_ref(), it.condition.as_ref(), false),
            _ => return None,
        };
        let keys = keys.iter().map(|key| (self.operand(key), key.operator()));
        let operands = keys.chain(span.map(|span| (expression::span(span), "&&"))).collect();
        Some(self.conflict(operands, condition, nulls_collide))
    }

    /// The key as its index compares it.
    fn operand(&self, key: &Key) -> String {
        let sql = key.as_column().map_or_else(|| expression::key(key), |it| self.compared(it, it));
        match &key.collation {
            Some(collation) => format!("({sql} COLLATE {})", escape::name(collation)),
            None => sql,
        }
    }

    /// A column of any table, as an operand beside the row's column `own`.
    fn compared(&self, column: &str, own: &str) -> String {
        let (sql, field) = (escape::name(column), self.table.fields.iter().find(|it| it.column == own));
        field.map_or(sql.clone(), |field| comparable(&sql, &field.facts))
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
        keys: Vec<(String, &str)>,
        condition: Option<&Expression>,
        nulls_collide: bool,
    ) -> String {
        let condition = condition.map(expression::index_condition);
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
        tests.join(" AND ")
    }

    fn orphan(&mut self, key: &ForeignKey) -> String {
        let own = self.terms_of(&key.columns);
        let theirs = key.target_columns.iter().zip(&key.columns).map(|(it, own)| self.compared(it, own));
        let mut tests = vec![format!("({}) = ({own})", theirs.collect::<Vec<_>>().join(", "))];
        // A key with any NULL in it refers to nothing.
        let mut broken = format!("ROW({own}) IS NOT NULL");
        if key.target == self.table.model.declaration.name() {
            // The row is a parent too, as it will be and not as it was.
            let parent = self.terms_of(&key.target_columns);
            broken += &format!(" AND ({own}) IS DISTINCT FROM ({parent})");
            tests.extend(self.is_another());
        }
        let (target, tests) = (key.target.sql(), tests.join(" AND "));
        let broken = format!("{broken} AND NOT EXISTS (SELECT FROM {target} WHERE {tests})");
        match key.match_full {
            true => format!("({broken} OR NOT (ROW({own}) IS NULL OR ROW({own}) IS NOT NULL))"),
            false => broken,
        }
    }

    fn terms_of(&mut self, columns: &[String]) -> String {
        let terms = columns.iter().map(|column| self.term(&escape::name(column), None));
        terms.collect::<Vec<_>>().join(", ")
    }

    /// The condition that a stored row is not this one.
    fn is_another(&mut self) -> Option<String> {
        if self.is_update {
            return Some(format!("NOT ({})", self.table.has_key));
        }
        let key = self.table.model.declaration.columns(self.table.key);
        let own = self.has_self.then(|| self.terms_of(&key))?;
        Some(format!("({}) IS DISTINCT FROM ({own})", self.table.compared_key("")))
    }

    pub fn sql(&self) -> String {
        let asked: Vec<_> = self.asked.iter().map(|(_, broken)| broken.as_str()).collect();
        let (sql, Table { name, has_key, .. }) =
            (format!("SELECT {} FROM {}", asked.join(", "), self.row()), self.table);
        match self.is_update {
            true => format!("{sql} WHERE EXISTS (SELECT FROM {name} WHERE {has_key})"),
            false => sql,
        }
    }

    /// A subquery of one row, which has the terms.
    fn row(&self) -> String {
        let table = self.table;
        // The cast rounds and trims a value as its column would.
        let columns = |generated: bool| {
            let fields =
                (0..table.fields.len()).filter(move |it| table.is_generated(*it) == generated);
            fields.map(|field| {
                let ty = table.fields[field].facts.underlying.sql();
                let collation = table.collation(field).map(|it| format!(" COLLATE {}", escape::name(it)));
                let collation = collation.unwrap_or_default();
                format!("({})::{ty}{collation} AS {}", self.values[field], table.columns[field])
            })
        };
        let given = columns(false).collect::<Vec<_>>().join(", ");
        let generated: String = columns(true).map(|column| format!(", {column}")).collect();
        format!(
            "(SELECT {} FROM (SELECT *{generated} FROM (SELECT {given}) AS {name}) AS {name}) AS \"the row\"",
            self.terms.join(", "),
            name = escape::name(table.model.declaration.table),
        )
    }
}
