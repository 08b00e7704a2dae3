//! How a Rust type becomes a column.

use std::error::Error;

pub use crate::eval::facts::{Facts, Holds};
use crate::eval::kind::Kind;
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::term::Term;
use crate::eval::visit::ColumnVisitor;
use crate::eval::wire;
use crate::sql::Limit;

/// Why a stored value cannot become a Rust value.
///
/// ```
/// use constraints::{DecodeError, SqlType};
///
/// let stored = None::<i32>;
/// let error: DecodeError = i32::from_value(stored.to_value()).unwrap_err();
/// assert!(error.to_string().contains("NULL"));
/// ```
pub type DecodeError = Box<dyn Error + Send + Sync>;

/// A Rust type that a column can hold.
///
/// Derive it for unit enums and newtypes. To implement it by hand, pick a type that the library
/// already stores and convert to and from that:
///
/// ```
/// use constraints::{DecodeError, SqlType, SqlValue};
///
/// struct Address(std::net::Ipv4Addr);
///
/// impl SqlType for Address {
///     type Kind = <String as SqlType>::Kind;
///
///     fn to_value(&self) -> SqlValue<'_, Self::Kind> {
///         self.0.to_string().to_value().into_owned()
///     }
///
///     fn from_value(value: SqlValue<'_, Self::Kind>) -> Result<Self, DecodeError> {
///         Ok(Self(String::from_value(value)?.parse()?))
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "PostgreSQL has no column type for `{Self}`",
    label = "cannot be stored",
    note = "for `u8` and `i8` use `i16`; for `u16` use `i32`; for `u32`, `usize` and `isize` use `i64`; for `u64` and `i128` use `Decimal`; for `char` and `&str` use `String`",
    note = "types from other crates need a feature of `constraints`: chrono, time, jiff, uuid, decimal or json",
    note = "on an enum or a newtype of your own, write `#[derive(SqlType)]`"
)]
pub trait SqlType: Sized {
    /// What the column holds, which decides the operators that rules can use on it.
    type Kind: Kind;

    /// The value to store.
    fn to_value(&self) -> SqlValue<'_, Self::Kind>;

    /// Rebuilds the Rust value from a stored one.
    ///
    /// # Errors
    /// If this type cannot hold the stored value.
    fn from_value(value: SqlValue<'_, Self::Kind>) -> Result<Self, DecodeError>;

    #[doc(hidden)]
    const __FACTS: Facts = Facts::of::<Self::Kind>().holding(Holds::Unknown);

    /// Visits the rules that the type puts on each of its columns.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __rules<V: ColumnVisitor>(_: &mut V, _: &Term<'_, V::Mode, Self::Kind>) {}

    /// Visits the rules of its domains, which see NULL too.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __domain_rules<V: ColumnVisitor>(_: &mut V, _: &Term<'_, V::Mode, Self::Kind>) {}

    // Generated code reaches everything through `<T as SqlType>::`, so that a type without the
    // trait gives the same error at each use, which the compiler then shows once.

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __column<'a, V: ColumnVisitor>(
        visitor: &mut V,
        index: usize,
        limit: Option<Limit>,
        value: Option<&'a Self>,
    ) -> Term<'a, V::Mode, Self::Kind> {
        let value = value.map(|value| value.to_value().0);
        let column = visitor.column(index, limit.or(Self::__FACTS.limit), value);
        if const { Self::__FACTS.is_domain } {
            Self::__domain_rules(visitor, &column);
        }
        Self::__rules(visitor, &column);
        column
    }

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __generated<'a, V: ColumnVisitor>(
        visitor: &mut V,
        index: usize,
        limit: Option<Limit>,
        value: &'a Term<'_, V::Mode, Self::Kind>,
    ) -> Term<'a, V::Mode, Self::Kind> {
        let column = visitor.generated(index, limit.or(Self::__FACTS.limit), value);
        if const { Self::__FACTS.is_domain } {
            Self::__domain_rules(visitor, &column);
        }
        Self::__rules(visitor, &column);
        column
    }

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __old_generated<'a, V: ColumnVisitor>(
        visitor: &mut V,
        index: usize,
        limit: Option<Limit>,
        value: &'a Term<'_, V::Mode, Self::Kind>,
    ) -> Term<'a, V::Mode, Self::Kind> {
        visitor.old(index, limit.or(Self::__FACTS.limit), Some(value.view().value))
    }

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __old<'a, V: ColumnVisitor>(
        visitor: &mut V,
        index: usize,
        limit: Option<Limit>,
        value: Option<&'a Self>,
    ) -> Term<'a, V::Mode, Self::Kind> {
        visitor.old(index, limit.or(Self::__FACTS.limit), value.map(|value| value.to_value().0))
    }

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __null<'a, V: ColumnVisitor>(_: &V) -> Term<'a, V::Mode, Self::Kind> {
        Term::constant(Err(Absent::Null))
    }

    /// As a key to look for. One that no column can hold becomes NULL, which equals no row's.
    #[doc(hidden)]
    fn __encode(&self) -> Option<Vec<u8>> {
        wire::encode(self).filter(|_| wire::is_storable(self))
    }

    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __read<S: wire::Source>(source: &mut S, index: usize) -> Result<Self, S::Error> {
        source.read(index)
    }
}

/// A value as PostgreSQL holds it. One comes from [`SqlType::to_value`] of a type that the library
/// stores, and goes back through that type's [`SqlType::from_value`].
///
/// ```
/// use constraints::{SqlType, SqlValue};
///
/// let value: SqlValue<'static, String> = "ann".to_owned().to_value().into_owned();
/// assert_eq!(String::from_value(value)?, "ann");
/// # Ok::<_, constraints::DecodeError>(())
/// ```
pub struct SqlValue<'a, K: Kind>(pub(crate) Outcome<K::Value<'a>>);

impl<'a, K: Kind> SqlValue<'a, K> {
    /// Copies whatever the value borrows, so that it can outlive its source.
    #[must_use]
    pub fn into_owned<'b>(self) -> SqlValue<'b, K> {
        SqlValue(self.0.map(K::own))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(value: K::Value<'a>) -> Self {
        Self(Ok(value))
    }

    pub(crate) fn required(self) -> Result<K::Value<'a>, DecodeError> {
        self.0.map_err(|_| "the value is NULL, and the Rust type is not an Option".into())
    }
}

#[diagnostic::do_not_recommend]
impl<T: SqlType> SqlType for Option<T> {
    type Kind = T::Kind;

    const __FACTS: Facts = Facts {
        nullable: true,
        flaw: match T::__FACTS.nullable {
            true => Some("a column has only one NULL, so it cannot hold an Option of an Option"),
            false => T::__FACTS.flaw,
        },
        ..T::__FACTS
    };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn to_value(&self) -> SqlValue<'_, T::Kind> {
        match self {
            Some(value) => value.to_value(),
            None if const { T::__FACTS.refuses_null } => {
                SqlValue(Err(Absent::Raised(Raised::NullInDomain)))
            }
            None => SqlValue(Err(Absent::Null)),
        }
    }

    fn from_value(value: SqlValue<'_, T::Kind>) -> Result<Self, DecodeError> {
        if value.0.is_ok() { T::from_value(value).map(Some) } else { Ok(None) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __rules<V: ColumnVisitor>(visitor: &mut V, value: &Term<'_, V::Mode, T::Kind>) {
        if T::__FACTS.has_rules {
            visitor.unless_null(value, |visitor| T::__rules(visitor, value));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __domain_rules<V: ColumnVisitor>(visitor: &mut V, value: &Term<'_, V::Mode, T::Kind>) {
        T::__domain_rules(visitor, value);
    }
}
