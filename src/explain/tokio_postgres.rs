use std::error::Error;

use constraints_core::report::messages::ErrorFields;
use tokio_postgres::error::DbError;

/// The driver's own error has a `DbError` as its source.
pub fn fields<'e>(error: &'e (dyn Error + 'static)) -> Option<ErrorFields<'e>> {
    let error: &DbError = error.downcast_ref()?;
    Some(ErrorFields {
        sqlstate: error.code().code(),
        schema: error.schema(),
        table: error.table(),
        column: error.column(),
        constraint: error.constraint(),
    })
}
