//! SeaORM 2 keeps sqlx's error out of the chain of sources. SeaORM 1 has it there.

use std::error::Error;

use sea_orm::{DbErr, RuntimeErr, TransactionError};

use super::ServerError;

pub fn read(error: &(dyn Error + 'static)) -> Option<ServerError> {
    if let Some(TransactionError::<DbErr>::Connection(it) | TransactionError::Transaction(it)) =
        error.downcast_ref()
    {
        return ServerError::find(it);
    }
    let RuntimeErr::SqlxError(error) = error.downcast_ref()? else { return None };
    ServerError::find(&**error)
}
