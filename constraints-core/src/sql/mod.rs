//! Names, literals, column types and expressions.

pub mod escape;
pub mod expression;
pub(crate) mod fragment;
pub mod lexer;
pub mod naming;
pub(crate) mod sqlstate;
pub mod statement;

pub use self::expression::{Expression, Renames, Volatility};
