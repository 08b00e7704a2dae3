//! Transactions, locks and writes on tokio-postgres.

pub(crate) mod prelude {}
