//! From a row's values to Rust values, with errors that name the column.

use std::fmt::Display;

use constraints_core::model::declaration::Field;
use constraints_core::model::wire::Source;
use constraints_core::{Model, SqlType};

use super::error::{Error, ErrorKind};
use crate::driver::Row;
use crate::driver::value::{self, Unreadable, Value, type_name};

pub fn decode_column<T: SqlType>(value: Option<Value<'_>>, name: impl Display) -> Result<T, Error> {
    let error = |problem: &str| {
        let ty = std::any::type_name::<T>();
        Error::new(ErrorKind::Decode, format!("column `{name}` cannot be read as `{ty}`: {problem}"))
    };
    value::decode(value).map_err(|unreadable| match unreadable {
        Unreadable::Missing => error("the row has no such column"),
        Unreadable::OtherType { found } => {
            let (found, own) = (type_name(found), T::__FACTS.ty.unlimited_sql());
            error(&format!("its type is {found}, and must be {own}; cast it in the query"))
        }
        Unreadable::Null(cause) => {
            error("it is NULL, and the type is not an Option").caused_by(cause)
        }
        Unreadable::OutOfRange(cause) => {
            error("the type cannot hold the stored value").caused_by(cause)
        }
    })
}

pub fn column_at<T: SqlType>(row: &dyn Row, index: usize) -> Result<T, Error> {
    decode_column(row.value(index), index)
}

struct Fields<'r, F> {
    row: &'r dyn Row,
    fields: &'static [Field],
    /// Where the row has the column of a field.
    position: F,
    last: usize,
}

impl<F: Fn(usize) -> Option<usize>> Source for Fields<'_, F> {
    type Error = Error;

    fn read<T: SqlType>(&mut self, field: usize) -> Result<T, Error> {
        self.last = field;
        let value = (self.position)(field).and_then(|at| self.row.value(at));
        decode_column(value, self.fields[field].column)
    }
}

/// Reads a model from a row that starts with its columns, in order. An error comes with its field.
pub fn in_order<M: Model>(row: &dyn Row) -> Result<M, (usize, Error)> {
    let mut source = Fields { row, fields: M::__DECLARATION.fields, position: Some, last: 0 };
    M::__read(&mut source).map_err(|error| (source.last, error))
}

/// Reads a model from a row of the user's, which has its columns under their names.
pub fn by_name<M: Model>(row: &dyn Row) -> Result<M, Error> {
    let fields = M::__DECLARATION.fields;
    let named = |name| {
        let names = (0..).map_while(|at| row.name(at));
        names.enumerate().filter(move |(_, found)| *found == name).map(|(at, _)| at)
    };
    // A join may have given two columns one name.
    if let Some(Field { column, .. }) = fields.iter().find(|it| named(it.column).count() > 1) {
        let text = format!("the row has several columns named `{column}`; rename the others");
        return Err(Error::new(ErrorKind::Decode, text));
    }
    let position = |field: usize| named(fields[field].column).next();
    M::__read(&mut Fields { row, fields, position, last: 0 })
}

#[cfg(feature = "sqlx")]
pub mod sqlx_rows {
    use sqlx::ColumnIndex;
    use sqlx::postgres::PgRow;

    use super::{Display, Error, Model, Row, SqlType, by_name, decode_column};

    /// Reads a model from a row of your own sqlx query, which has its columns under their names.
    ///
    /// ```no_run
    /// # use constraints::{db, prelude::*};
    /// # #[derive(Model)] struct Tag { name: String }
    /// # async fn example(pool: sqlx::PgPool) -> Result<(), db::Error> {
    /// let row = sqlx::query("SELECT *, length(name) AS letters FROM tag").fetch_one(&pool).await?;
    /// let (tag, letters): (Tag, i32) = (db::from_row(&row)?, db::column(&row, "letters")?);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// [`Decode`](crate::db::ErrorKind::Decode), if a column is missing, is there twice, has another
    /// type or holds what its field cannot.
    pub fn from_row<M: Model>(row: &PgRow) -> Result<M, Error> {
        by_name(row)
    }

    /// Reads any [`SqlType`](trait@SqlType) from a row of sqlx, by the column's name or position.
    ///
    /// # Errors
    /// [`Decode`](crate::db::ErrorKind::Decode), if there is no such column, it has another type, or
    /// `T` cannot hold its value.
    pub fn column<T: SqlType>(
        row: &PgRow,
        index: impl ColumnIndex<PgRow> + Display,
    ) -> Result<T, Error> {
        decode_column(index.index(row).ok().and_then(|at| row.value(at)), index)
    }
}
