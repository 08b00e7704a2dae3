//! Each version of sqlx has types of its own, of the same shape.

use std::error::Error;

use super::server_error::{ServerError, is_from_pooler};

macro_rules! reader {
    ($name:ident, $core:ident, $($postgres:ident)::+) => {
        /// `sqlx::Error` has the boxed error as its source, which is all that a transparent wrapper passes on.
        pub fn $name(error: &(dyn Error + 'static)) -> Option<ServerError> {
            use $core::error::DatabaseError;
            use $($postgres)::+::{PgDatabaseError, PgErrorPosition, PgSeverity};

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
    };
}

#[cfg(feature = "sqlx")]
reader!(read, sqlx, sqlx::postgres);
#[cfg(feature = "sqlx-0-8")]
reader!(read_0_8, sqlx_core_0_8, sqlx_postgres_0_8);
