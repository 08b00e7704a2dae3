//! Any number of rows as a few array parameters, since a statement takes at most 65,535.

use constraints_core::catalog::{BaseType, ColumnType};
use constraints_core::eval::kind::{NULL_FRAME, framed};
use constraints_core::eval::sql_type::Facts;
use constraints_core::model::wire;

use crate::driver::value::{Param, converted, param, target};

pub struct Unnest {
    columns: Vec<Column>,
    /// What each column is cast to.
    targets: Vec<Option<ColumnType>>,
    rows: i32,
}

enum Column {
    Scalar(Array),
    /// `unnest` would flatten an array of arrays, so these travel as all their elements, the row that
    /// each belongs to, and for each row whether it has an array at all.
    Nested {
        elements: Array,
        owners: Vec<i32>,
        present: Vec<bool>,
    },
}

struct Array {
    base: BaseType,
    count: u32,
    frames: Vec<u8>,
}

impl Unnest {
    pub fn new<'f>(types: impl Iterator<Item = &'f Facts>) -> Self {
        let column = |ty: ColumnType| {
            let elements = Array { base: ty.base, count: 0, frames: Vec::new() };
            match ty.array {
                true => Column::Nested { elements, owners: Vec::new(), present: Vec::new() },
                false => Column::Scalar(elements),
            }
        };
        let (columns, targets) = types.map(|it| (column(it.carrier), target(it))).unzip();
        Self { columns, targets, rows: 0 }
    }

    /// Adds a row, given as its values in the binary format.
    pub fn push<'v>(&mut self, values: impl Iterator<Item = Option<&'v [u8]>>) {
        self.rows = self.rows.saturating_add(1);
        for (column, value) in self.columns.iter_mut().zip(values) {
            match column {
                Column::Scalar(array) => array.push(value),
                Column::Nested { elements, owners, present } => {
                    present.push(value.is_some());
                    // The header of an array that has elements is five words long.
                    let body = value.and_then(|array| array.get(20..)).unwrap_or_default();
                    for element in wire::frames(body) {
                        elements.push(element);
                        owners.push(self.rows);
                    }
                }
            }
        }
    }

    /// A query that gives the rows in order, and its parameters.
    pub fn finish(self) -> (String, Vec<Param>) {
        let (mut params, mut joins) = (Vec::new(), String::new());
        let mut bind = |value| {
            params.push(value);
            format!("${}", params.len())
        };
        let (mut inner, mut outer) = (Vec::new(), Vec::new());
        for (at, (column, target)) in self.columns.into_iter().zip(self.targets).enumerate() {
            match column {
                Column::Scalar(array) => {
                    let values = format!("unnest({})", bind(array.finish()));
                    inner.push(format!("{} AS c{at}", converted(&values, target)));
                    outer.push(format!("c{at}"));
                }
                Column::Nested { elements, owners, present } => {
                    inner.push(format!("unnest({}) AS c{at}", bind(param(&present))));
                    let list = format!("CASE WHEN c{at} THEN COALESCE(a{at}.list, '{{}}') END");
                    outer.push(converted(&list, target));
                    joins += &format!(
                        " LEFT JOIN (SELECT owner, array_agg(element ORDER BY place) AS list \
                         FROM unnest({}, {}) WITH ORDINALITY AS flat (element, owner, place) \
                         GROUP BY owner) AS a{at} ON a{at}.owner = number",
                        bind(elements.finish()),
                        bind(param(&owners)),
                    );
                }
            }
        }
        let (inner, outer) = (inner.join(", "), outer.join(", "));
        let sql = if inner.is_empty() {
            format!("SELECT FROM generate_series(1, {})", bind(param(&self.rows)))
        } else if joins.is_empty() {
            format!("SELECT {inner}")
        } else {
            format!(
                "SELECT {outer} FROM (SELECT {inner}, generate_series(1, {}) AS number) AS given\
                 {joins} ORDER BY number",
                bind(param(&self.rows)),
            )
        };
        (sql, params)
    }
}

impl Array {
    fn push(&mut self, value: Option<&[u8]>) {
        self.count = self.count.saturating_add(1);
        match value {
            Some(bytes) => framed(&mut self.frames, |out| out.extend_from_slice(bytes)),
            None => self.frames.extend_from_slice(&NULL_FRAME),
        }
    }

    fn finish(mut self) -> Param {
        // One dimension, "may hold NULL", the elements' type, the length and the lower bound.
        let header = [1, 1, self.base.oid().unwrap_or_default(), self.count, 1];
        self.frames.splice(..0, header.into_iter().flat_map(u32::to_be_bytes));
        Param::new(ColumnType { array: true, ..ColumnType::of(self.base) }, Some(self.frames))
    }
}
