//! What generated code calls. It is not part of the public surface, and changes without notice.

// Generated code names these through here, because a user's module may have its own.
pub use core::marker::PhantomData;
pub use core::mem::swap;
pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, f64, i32, i64, str, u8, usize};
pub use core::result::Result::{self, Err, Ok};
pub use std::string::String;
pub use std::sync::OnceLock;
pub use std::vec::Vec;

// Under its own name, a path to it in the user's span would be linted as a needless qualification.
pub use constraints_core::SqlType as FieldType;
pub use constraints_core::catalog::{Action, Deferral, Limit, Nulls};
pub use constraints_core::eval::facts::TypeName;
pub use constraints_core::eval::kind::Labels;
pub use constraints_core::eval::sql_type::Facts;
pub use constraints_core::eval::term::Term;
pub use constraints_core::eval::visit::{ColumnVisitor, TypeRule};
pub use constraints_core::eval::{domain, op};
pub use constraints_core::model::declaration::{
    ConstraintKind, Declaration, Field, Index, IndexOptions, KeyOptions, Numbering, Reference,
    Role, Rule, is_collatable,
};
pub use constraints_core::model::describe::Description;
pub use constraints_core::model::foreign_key::refers_to;
pub use constraints_core::model::visit::{Section, Supplied, Version, Visitor, left_to_server};
pub use constraints_core::model::wire::{Skipped, Source};
pub use constraints_core::model::{group, input, partition};
pub use constraints_core::{
    Column, DecodeError, Keyed, Model, SqlType, SqlValue, Stored, Versioned, Violation,
};
#[cfg(feature = "__db")]
pub use inventory;

pub use crate::__register as register;
pub use crate::__sqlx_type as sqlx_type;
pub use crate::kind;
pub use crate::schema::of_models;
#[cfg(feature = "sqlx")]
pub use crate::types::in_sqlx;
#[cfg(feature = "sqlx")]
pub use sqlx;

/// For code that is compiled and never run.
pub fn any_value<T>() -> T {
    unreachable!("only the compiler looks at this")
}

pub fn key<const N: usize>(parts: [Option<Vec<u8>>; N]) -> Vec<Option<Vec<u8>>> {
    parts.into()
}

/// A model that is linked into the program. Writes find messages through these, so that the caller
/// lists no models.
#[cfg(feature = "__db")]
pub struct Registered(pub fn() -> &'static Description);

#[cfg(feature = "__db")]
inventory::collect!(Registered);

#[cfg(feature = "__db")]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($model:ty) => {
        $crate::__private::inventory::submit!($crate::__private::Registered(
            <$model as $crate::__private::Model>::__description
        ));
    };
}

#[cfg(not(feature = "__db"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($model:ty) => {};
}

#[cfg(not(feature = "sqlx"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __sqlx_type {
    ($ty:ty) => {
        ::core::compile_error!("`#[sql_type(sqlx)]` needs the feature `sqlx` of `constraints`; turn it on in Cargo.toml");
    };
}
