use std::error::Error;

use tokio_postgres::error::{DbError, ErrorPosition, Severity};

use super::server_error::{ServerError, is_from_pooler};

/// The driver's own error has a `DbError` as its source.
pub fn read(error: &(dyn Error + 'static)) -> Option<ServerError> {
    let error: &DbError = error.downcast_ref()?;
    Some(ServerError {
        sqlstate: error.code().code().to_owned(),
        message: error.message().to_owned(),
        detail: error.detail().map(str::to_owned),
        hint: error.hint().map(str::to_owned),
        position: match error.position() {
            Some(ErrorPosition::Original(position)) => usize::try_from(*position).ok(),
            _ => None,
        },
        schema: error.schema().map(str::to_owned),
        table: error.table().map(str::to_owned),
        column: error.column().map(str::to_owned),
        constraint: error.constraint().map(str::to_owned),
        is_fatal: matches!(error.parsed_severity(), Some(Severity::Fatal | Severity::Panic))
            || is_from_pooler(error.code().code(), error.routine()),
    })
}
