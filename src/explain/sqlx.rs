use std::error::Error;

use constraints_core::report::messages::ErrorFields;
use sqlx::error::DatabaseError;
use sqlx::postgres::PgDatabaseError;

/// `sqlx::Error` has the boxed error as its source, which is all that a transparent wrapper passes on.
pub fn fields<'e>(error: &'e (dyn Error + 'static)) -> Option<ErrorFields<'e>> {
    let boxed = || error.downcast_ref::<Box<dyn DatabaseError>>()?.try_downcast_ref();
    let error: &PgDatabaseError = error.downcast_ref().or_else(boxed)?;
    Some(ErrorFields {
        sqlstate: error.code(),
        schema: error.schema(),
        table: error.table(),
        column: error.column(),
        constraint: error.constraint(),
    })
}
