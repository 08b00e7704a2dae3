use std::error::Error;

use constraints_core::report::messages::ErrorFields;
use diesel::result::{DatabaseErrorKind, Error as DieselError};

/// diesel passes on neither the schema nor the SQLSTATE, but each of these kinds stands for one code.
pub fn fields<'e>(error: &'e (dyn Error + 'static)) -> Option<ErrorFields<'e>> {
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
    Some(ErrorFields {
        sqlstate,
        schema: None,
        table: details.table_name(),
        column: details.column_name(),
        constraint: details.constraint_name(),
    })
}
