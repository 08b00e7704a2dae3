//! Names, literals, column types and expressions.

pub mod escape;
pub mod expression;
mod interned;
pub mod lexer;
mod name;
pub mod naming;
#[cfg(feature = "snapshot")]
mod snapshot;
pub(crate) mod sqlstate;
pub mod statement;
pub mod types;

pub use self::expression::{Expression, Renames, Volatility};
pub use self::name::QualifiedName;
pub use self::types::{BaseType, ColumnType, Limit};
