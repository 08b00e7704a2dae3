//! The rows that break an exclusion.

use super::{Audit, Rows, expression, filter, listed, present};
use crate::catalog::{Demand, Exclude, Key};

impl Rows<'_, '_> {
    pub fn exclusion(self, from: &str, name: &str, rule: &Exclude) -> Vec<Audit> {
        let mut conditions = present(&rule.keys, rule.condition.as_ref());
        let (equal, others): (Vec<Key>, Vec<Key>) =
            rule.keys.iter().cloned().partition(|it| it.operator() == "=");
        let mut audits = Vec::new();
        if let Some(span) = &rule.span {
            let backward =
                format!("({}) > ({})", expression::sql(&span.start), expression::sql(&span.end));
            let range = expression::span(span);
            conditions
                .push(format!("CASE WHEN {backward} THEN false ELSE NOT isempty({range}) END"));
            let backward = [present(&[], rule.condition.as_ref()), vec![backward]].concat();
            audits.push(self.audit(Demand::Span, name, self.matching(from, &backward)));
        }
        let query = match (&rule.span, &others[..]) {
            (None, []) => self.duplicates(from, &equal, &conditions),
            (Some(span), []) => self.overlaps(from, &equal, &expression::span(span), &conditions),
            (None, [only]) if only.operator() == "&&" && self.is_range(only) => {
                let range = expression::key(only);
                conditions.push(format!("NOT isempty({range})"));
                self.overlaps(from, &equal, &range, &conditions)
            }
            _ => self.conflicts(from, rule, &conditions),
        };
        audits.push(self.audit(Demand::Rule, name, query));
        audits
    }

    fn is_range(self, key: &Key) -> bool {
        let column = self.pair.new.columns.iter().find(|it| key.as_column() == Some(&it.name));
        column.is_some_and(|it| {
            !it.ty.array && it.ty.base.oid().is_some() && it.ty.base.sql().ends_with("range")
        })
    }

    /// Compares all pairs, as any operator allows.
    fn conflicts(self, from: &str, rule: &Exclude, conditions: &[String]) -> String {
        let keys = rule.keys.iter().map(|it| (expression::key(it), it.operator()));
        let parts = keys.chain(rule.span.iter().map(|it| (expression::span(it), "&&"))).enumerate();
        let (values, tests): (Vec<_>, Vec<_>) = parts
            .map(|(at, (value, operator))| {
                (
                    format!(r#"{value} AS "part {at}""#),
                    format!(r#"one."part {at}" {operator} other."part {at}""#),
                )
            })
            .unzip();
        let (key, values, tests, filter) =
            (self.key(), values.join(", "), tests.join(" AND "), filter(conditions));
        format!(
            r#"WITH compared AS (SELECT {key}, row_number() OVER () AS "its place", {values} FROM {from}{filter})
SELECT {key} FROM compared AS one
WHERE EXISTS (SELECT FROM compared AS other WHERE one."its place" <> other."its place" AND {tests})"#
        )
    }

    /// In order of start, a span overlaps another if it reaches the next or an earlier one reaches it.
    /// That takes one sort, where a join would compare all pairs that share a key.
    fn overlaps(self, from: &str, equal: &[Key], span: &str, conditions: &[String]) -> String {
        let key = self.key();
        let shared =
            if equal.is_empty() { "true".to_owned() } else { format!("ROW({})", listed(equal)) };
        let spans =
            format!(r#"SELECT {key}, {shared} AS "its key", {span} AS "its span" FROM {from}"#);
        format!(
            r#"SELECT {key} FROM (
SELECT {key}, lead("its span") OVER sorted && "its span"
  OR bool_or(upper_inf("its span")) OVER earlier
  OR (lower_inf("its span") AND count(*) OVER earlier > 0)
  OR max(upper("its span")) OVER earlier > lower("its span")
  OR max(upper("its span")) FILTER (WHERE upper_inc("its span")) OVER earlier = lower("its span") AS "has a clash"
FROM ({}) AS spans
WINDOW sorted AS (PARTITION BY "its key" ORDER BY "its span"),
  earlier AS (sorted ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
) AS compared WHERE "has a clash""#,
            spans + &filter(conditions),
        )
    }
}
