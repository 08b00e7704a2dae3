//! An input's field as the value of a column.

use std::any::Any;

use super::{Declaration, Purpose, Target};
use crate::eval::sql_type::SqlType;
use crate::eval::wire::encode;
use crate::model::Column;
use crate::model::declaration::{Numbering, Role};

/// The index of each of the model's fields that has a value, with that in the binary format.
pub type Values = Vec<(usize, Option<Vec<u8>>)>;

/// The type of an input's field, where the model's has the type `T`.
#[diagnostic::on_unimplemented(
    message = "this field is `{Self}`, and the model's is `{T}`",
    label = "not the model's type",
    note = "write `{T}`, or `Option<{T}>` if it may be left out; if it is no column, write `#[input(extra)]`"
)]
pub trait Gives<T> {
    const OPTIONAL: bool;

    fn given(&self) -> Option<&T>;
}

#[diagnostic::do_not_recommend]
impl<T> Gives<T> for T {
    const OPTIONAL: bool = false;

    fn given(&self) -> Option<&T> {
        Some(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T> Gives<T> for Option<T> {
    const OPTIONAL: bool = true;

    fn given(&self) -> Option<&T> {
        self.as_ref()
    }
}

/// Ties a field of type `U` to its column. Generated code names the column only to make this
/// constant, so a mistake in its name or its type gives one error.
pub struct Link<U> {
    field: usize,
    optional: bool,
    encode: fn(&U) -> Option<Option<Vec<u8>>>,
}

impl<U: 'static> Link<U> {
    pub const fn to<M, T: SqlType>(column: Column<M, T>) -> Self
    where
        U: Gives<T>,
    {
        let encode = |value: &U| value.given().map(encode);
        Self { field: column.__index(), optional: U::OPTIONAL, encode }
    }

    pub const fn purpose(&self) -> Purpose {
        Purpose::Column { field: self.field, optional: self.optional }
    }

    pub const fn label(&self, target: Option<Target>) -> Option<&'static str> {
        if let Some(target) = target { target.declaration.fields[self.field].label } else { None }
    }

    /// Whether it gives this field a new value. A version is only compared.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn sets(&self, input: &Declaration, field: usize) -> bool {
        self.field == field
            && input.target.is_some_and(|it| it.declaration.fields[field].role != Role::Version)
    }

    /// The walk asks for a column by its own type, so the compiler folds these tests away.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get<'v, T: 'static>(&self, value: &'v U) -> Option<&'v T> {
        let value: &dyn Any = value;
        match self.optional {
            true => value.downcast_ref::<Option<T>>()?.as_ref(),
            false => value.downcast_ref(),
        }
    }

    pub fn encode(&self, value: &U, values: &mut Values) {
        values.extend((self.encode)(value).map(|bytes| (self.field, bytes)));
    }

    /// Why the input cannot have this field.
    pub const fn flaw(&self, input: &Declaration) -> Option<&'static str> {
        let Some(target) = input.target else { return None };
        let field = &target.declaration.fields[self.field];
        Some(match field.role {
            Role::Generated(_) => "the server computes this column, so no input can give it",
            Role::Identity if matches!(field.numbering, Numbering::Always) => {
                "this column is `identity = always`, so no input can give it"
            }
            Role::Version if target.creates => {
                "a new row starts at its first version; remove this field"
            }
            _ if target.creates && self.optional && super::is_required(field) => {
                "this column is required and has no default, so its field cannot be an `Option`"
            }
            _ if !target.creates && !self.optional && field.facts.nullable => {
                "`None` could mean to leave this column or to clear it; write `Option<Option<..>>`, where `Some(None)` clears it"
            }
            _ => return None,
        })
    }
}
