use std::error::Error;

use diesel::result::{DatabaseErrorKind, Error as DieselError};

use super::ServerError;

/// diesel passes on neither the schema nor the SQLSTATE, but each of these kinds stands for one code.
pub fn read(error: &(dyn Error + 'static)) -> Option<ServerError> {
    let DieselError::DatabaseError(kind, details) = error.downcast_ref()? else { return None };
    let sqlstate = match kind {
        DatabaseErrorKind::RestrictViolation => "23001",
        DatabaseErrorKind::NotNullViolation => "23502",
        DatabaseErrorKind::ForeignKeyViolation => "23503",
        DatabaseErrorKind::UniqueViolation => "23505",
        DatabaseErrorKind::CheckViolation => "23514",
        DatabaseErrorKind::ExclusionViolation => "23P01",
        _ => return None,
    };
    Some(ServerError {
        sqlstate: sqlstate.to_owned(),
        message: details.message().to_owned(),
        table: details.table_name().map(str::to_owned),
        column: details.column_name().map(str::to_owned),
        constraint: details.constraint_name().map(str::to_owned),
        ..ServerError::default()
    })
}
