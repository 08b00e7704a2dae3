//! The operators, each with its evaluation beside its SQL. Generated code calls these by name.

mod arithmetic;
mod branch;
mod cast;
mod collection;
mod compare;
#[cfg(feature = "json")]
mod json;
#[cfg(not(feature = "json"))]
#[path = "no_json.rs"]
mod json;
mod literal;
mod logic;
mod null;
mod pattern;
mod placement;
mod span;
mod temporal;
mod text;
mod widen;

pub use self::arithmetic::*;
pub use self::branch::*;
pub use self::cast::*;
pub use self::collection::*;
pub use self::compare::*;
pub use self::json::*;
pub use self::literal::*;
pub use self::logic::*;
pub use self::null::*;
pub use self::pattern::*;
pub use self::placement::*;
pub use self::span::*;
pub use self::temporal::*;
pub use self::text::*;
pub use self::widen::*;

/// Declares a trait that one kind implements, for the sake of its error message, and a function
/// that lets a term of that kind through.
macro_rules! requirement {
    ($function:ident, $name:ident, $kind:ty, $($diagnostic:tt)*) => {
        #[diagnostic::on_unimplemented($($diagnostic)*)]
        pub trait $name: $crate::kind::Kind {
            fn same<'t, 'a, M: $crate::term::Mode>(
                term: &'t $crate::term::Term<'a, M, Self>,
            ) -> &'t $crate::term::Term<'a, M, $kind>;
        }

        #[diagnostic::do_not_recommend]
        impl $name for $kind {
            #[inline(always)]
            fn same<'t, 'a, M: $crate::term::Mode>(
                term: &'t $crate::term::Term<'a, M, Self>,
            ) -> &'t $crate::term::Term<'a, M, $kind> {
                term
            }
        }

        #[inline(always)]
        pub fn $function<'t, M: $crate::term::Mode, K: $name>(
            term: &'t $crate::term::Term<'_, M, K>,
        ) -> $crate::term::Term<'t, M, $kind> {
            K::same(term).view()
        }
    };
}

pub(crate) use requirement;
