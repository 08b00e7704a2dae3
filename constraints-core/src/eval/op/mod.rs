//! The operators, each with its evaluation beside the node that it builds. Generated code calls these by name.
//!
//! Where a macro here defines an operator, generated code calls the trait's method, not a function
//! with a bound: the compiler would quote the whole macro in the user's error.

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
mod like;
mod literal;
mod logic;
mod network;
mod null;
mod pattern;
mod placement;
mod range;
mod span;
mod substring;
mod temporal;
mod text;
mod widen;

pub use self::arithmetic::*;
pub use self::branch::*;
pub use self::cast::*;
pub use self::collection::*;
pub use self::compare::*;
pub use self::json::*;
pub use self::like::*;
pub use self::literal::*;
pub use self::logic::*;
pub use self::network::*;
pub use self::null::*;
pub use self::pattern::*;
pub use self::placement::*;
pub use self::range::*;
pub use self::span::*;
pub use self::substring::*;
pub use self::temporal::*;
pub use self::text::*;
pub use self::widen::*;

/// Declares a trait that one kind implements, for the sake of its error message.
macro_rules! requirement {
    ($name:ident, $kind:ty, $($diagnostic:tt)*) => {
        #[diagnostic::on_unimplemented($($diagnostic)*)]
        pub trait $name: $crate::eval::kind::Kind {
            fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, $kind>;
        }

        #[diagnostic::do_not_recommend]
        impl $name for $kind {
            #[inline]
            fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, $kind> {
                term.view()
            }
        }
    };
}

pub(crate) use requirement;
