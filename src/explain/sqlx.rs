use std::error::Error;

use sqlx::error::DatabaseError;
use sqlx::postgres::{PgDatabaseError, PgErrorPosition, PgSeverity};

use super::server_error::{ServerError, is_from_pooler};

/// `sqlx::Error` has the boxed error as its source, which is all that a transparent wrapper passes on.
pub fn read(error: &(dyn Error + 'static)) -> Option<ServerError> {
    let boxed = || error.downcast_ref::<Box<dyn DatabaseError>>()?.try_downcast_ref();
    let error: &PgDatabaseError = error.downcast_ref().or_else(boxed)?;
    Some(ServerError {
        sqlstate: error.code().to_owned(),
        message: error.message().to_owned(),
        detail: error.detail().map(str::to_owned),
        hint: error.hint().map(str::to_owned),
        position: match error.position() {
            Some(PgErrorPosition::Original(position)) => Some(position),
            _ => None,
        },
        schema: error.schema().map(str::to_owned),
        table: error.table().map(str::to_owned),
        column: error.column().map(str::to_owned),
        constraint: error.constraint().map(str::to_owned),
        is_fatal: matches!(error.severity(), PgSeverity::Fatal | PgSeverity::Panic)
            || is_from_pooler(error.code(), error.routine()),
    })
}
