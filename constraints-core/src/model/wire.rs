//! Rows in PostgreSQL's binary format, for whatever sends and receives them.

use crate::eval::kind::{Kind, NULL_FRAME, framed};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Run, Term};
use crate::eval::visit::ColumnVisitor;
pub use crate::eval::wire::{Source, decode, encode, is_storable};
use crate::model::Model;
use crate::model::visit::{Section, Visitor};
use crate::sql::Limit;

/// Appends each of the row's fields that `wanted` accepts, as in a binary COPY: the length in four
/// bytes, or -1 for NULL, then the value. Generated columns are never written.
pub fn encode_row<M: Model>(row: &M, wanted: impl Fn(usize) -> bool, out: &mut Vec<u8>) {
    M::__walk(&mut Encoder { wanted, out }, Some(row), None);
}

/// The values that [`encode_row`] wrote, in order. `None` is NULL.
pub fn frames(mut bytes: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || {
        let length = i32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?);
        Some(usize::try_from(length).ok().and_then(|length| bytes.split_off(..length)))
    })
}

/// What a field with `#[column(skip)]` holds in a row that was read.
#[diagnostic::on_unimplemented(
    message = "a skipped field is filled with its default when a row is read, and `{Self}` has none",
    label = "not `Default`",
    note = "implement `Default` for it, or make the field an `Option`"
)]
pub trait Skipped {
    fn value() -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Default> Skipped for T {
    fn value() -> Self {
        Self::default()
    }
}

struct Encoder<'o, F> {
    wanted: F,
    out: &'o mut Vec<u8>,
}

/// Every column is NULL to the rules, which then have nothing to compute.
impl<F: Fn(usize) -> bool> ColumnVisitor for Encoder<'_, F> {
    type Mode = Run;

    #[inline]
    fn column<'a, K: Kind>(
        &mut self,
        field: usize,
        _: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Run, K> {
        match value {
            _ if !(self.wanted)(field) => {}
            Some(Ok(value)) => framed(self.out, |out| K::send(&value, out)),
            _ => self.out.extend_from_slice(&NULL_FRAME),
        }
        Term::variable(Err(Absent::Null), ())
    }

    #[inline]
    fn generated<'a, K: Kind>(
        &mut self,
        _: usize,
        _: Option<Limit>,
        _: &'a Term<'_, Run, K>,
    ) -> Term<'a, Run, K> {
        Term::variable(Err(Absent::Null), ())
    }

    #[inline]
    fn old<'a, K: Kind>(
        &mut self,
        _: usize,
        _: Option<Limit>,
        _: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Run, K> {
        Term::variable(Err(Absent::Null), ())
    }
}

impl<F: Fn(usize) -> bool> Visitor for Encoder<'_, F> {
    #[inline]
    fn wants(&self, section: Section) -> bool {
        section == Section::AssignedValues
    }
}
