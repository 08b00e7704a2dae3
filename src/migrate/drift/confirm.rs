//! For `cargo constraints import`, which keeps a translation only if drift takes it for the original.

use super::meaning::Scope;
use crate::migrate::Error;
use crate::migrate::argument::{self, exclusive};
use crate::migrate::connection::Connection;

/// What an expression's columns belong to, as SQL.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum __Row {
    Table(String),
    /// With its base type.
    Domain(String),
}

/// False also if the server refuses to compare the two.
#[doc(hidden)]
pub async fn __is_same_for_drift<'c, Via>(
    db: exclusive!('c, Via),
    row: &__Row,
    [live, wanted]: [&str; 2],
    is_condition: bool,
) -> Result<bool, Error> {
    let mut session = argument::session::<'c, Via>(db).await?;
    let connection = &mut Connection::Session(&mut *session);
    let scope = match row {
        __Row::Table(name) => Scope::new(name, &["imported"]),
        __Row::Domain(base) => Scope::of_domain(base),
    };
    let is_same = match is_condition {
        true => scope.same_condition(connection, live, wanted).await,
        false => scope.same_value(connection, (live, None), wanted).await,
    };
    is_same.or_else(|error| if error.sqlstate().is_some() { Ok(false) } else { Err(error) })
}
