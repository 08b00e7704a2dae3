//! Inputs inside an input.

use super::Description;
use crate::eval::sql_type::{DecodeError, SqlType, SqlValue};
use crate::report::violation::Violation;

/// An input, or some inside `Option`, `Vec` and `Box`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an input",
    label = "cannot be nested",
    note = "a nested field has a type with `#[derive(constraints::Input)]`, which may be inside `Option`, `Vec` or `Box`"
)]
pub trait Nested {
    /// What the rules around it see: whether it is there, and how long a list is.
    type Outline;

    const INPUT: fn() -> &'static Description;
    const LISTS: usize;

    fn outline(&self) -> Self::Outline;

    /// Adds its violations, with paths that start inside it.
    fn collect(&self, found: &mut Vec<Violation>);

    /// As [`Self::collect`], for a field with this name, which is empty if it is flattened.
    #[inline]
    fn collect_at(&self, name: &str, found: &mut Vec<Violation>) {
        let start = found.len();
        self.collect(found);
        if found.len() > start && !name.is_empty() {
            put_at(&mut found[start..], name);
        }
    }
}

/// The outline of an input. It has no size, so a list of them allocates nothing.
pub struct Present;

#[diagnostic::do_not_recommend]
impl SqlType for Present {
    type Kind = bool;

    #[inline]
    fn to_value(&self) -> SqlValue<'_, bool> {
        SqlValue::new(true)
    }

    fn from_value(_: SqlValue<'_, bool>) -> Result<Self, DecodeError> {
        Ok(Self)
    }
}

#[diagnostic::do_not_recommend]
impl<N: Nested> Nested for Option<N> {
    type Outline = Option<N::Outline>;

    const INPUT: fn() -> &'static Description = N::INPUT;
    const LISTS: usize = N::LISTS;

    #[inline]
    fn outline(&self) -> Self::Outline {
        self.as_ref().map(N::outline)
    }

    #[inline]
    fn collect(&self, found: &mut Vec<Violation>) {
        self.iter().for_each(|inner| inner.collect(found));
    }
}

#[diagnostic::do_not_recommend]
impl<N: Nested> Nested for Box<N> {
    type Outline = N::Outline;

    const INPUT: fn() -> &'static Description = N::INPUT;
    const LISTS: usize = N::LISTS;

    #[inline]
    fn outline(&self) -> N::Outline {
        N::outline(self)
    }

    #[inline]
    fn collect(&self, found: &mut Vec<Violation>) {
        N::collect(self, found);
    }
}

#[diagnostic::do_not_recommend]
impl<N: Nested> Nested for Vec<N> {
    type Outline = Vec<Present>;

    const INPUT: fn() -> &'static Description = N::INPUT;
    const LISTS: usize = N::LISTS + 1;

    #[inline]
    fn outline(&self) -> Vec<Present> {
        self.iter().map(|_| Present).collect()
    }

    #[inline]
    fn collect(&self, found: &mut Vec<Violation>) {
        for (index, item) in self.iter().enumerate() {
            let start = found.len();
            item.collect(found);
            if found.len() > start {
                put_at(&mut found[start..], &format!("[{index}]"));
            }
        }
    }
}

#[cold]
fn put_at(found: &mut [Violation], path: &str) {
    found.iter_mut().for_each(|violation| *violation = violation.clone().at(path));
}
