//! An extra field may have any type. One that a column could hold is checked as that column would be.

use std::marker::PhantomData;

use crate::eval::sql_type::{Facts, SqlType};
use crate::eval::visit::ColumnVisitor;

/// Its own items are found first, and those of [`NoColumnType`] only where their bound fails.
pub struct Probe<T>(PhantomData<T>);

impl<T: SqlType> Probe<T> {
    pub const FACTS: Facts = T::__FACTS;

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn visit<V: ColumnVisitor>(visitor: &mut V, field: usize, value: Option<&T>) {
        T::__column(visitor, field, None, value);
    }
}

pub trait NoColumnType<T> {
    /// Those of a type that has no rule and refuses no value.
    const FACTS: Facts = <Option<bool>>::__FACTS;

    #[inline]
    fn visit<V: ColumnVisitor>(_: &mut V, _: usize, _: Option<&T>) {}
}

impl<T> NoColumnType<T> for Probe<T> {}
