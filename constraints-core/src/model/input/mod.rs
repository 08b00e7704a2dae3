//! What `#[derive(Input)]` implements.
//!
//! An input is validated by two walks: its model's, to which it [supplies](Supplied) some values,
//! and one of its own rules, which are declared as those of a model that has no table.

mod declaration;
mod describe;
mod extra;
mod link;
mod nested;
#[cfg(feature = "serde")]
mod present;
mod required;
mod validate;

pub use self::declaration::{Declaration, Field, Purpose, Target};
pub use self::describe::{Description, Own, Rules};
pub use self::extra::{NoColumnType, Probe};
pub use self::link::{Link, Values};
pub use self::nested::{Nested, Present};
#[cfg(feature = "serde")]
pub use self::present::present;
pub use self::required::{is_required, require_complete};
pub use self::validate::{Changes, Creates, PartOf, collect, collect_own};
use crate::model::visit::Visitor;
use crate::report::violation::{Violation, Violations, in_order};

/// A struct that a request holds: some of a model's fields, with the rules about them, and perhaps
/// fields and rules of its own. Implement it with `#[derive(Input)]`.
///
/// ```
/// use constraints::{Input, Model};
///
/// #[derive(Model)]
/// struct Guest {
///     name: String,
///     #[constraint(check = age >= 18)]
///     age: i16,
/// }
///
/// #[derive(Input)]
/// #[input(changes = Guest)]
/// struct Edit {
///     age: Option<i16>,
/// }
///
/// assert!(Edit { age: None }.validate().is_ok());
/// assert_eq!(Edit { age: Some(3) }.validate().unwrap_err().first().fields(), ["age"]);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an input",
    label = "has no rules",
    note = "write `#[derive(constraints::Input)]` on it"
)]
pub trait Input: Sized + 'static {
    /// Checks the model's rules as far as these fields decide them, then the input's own, then its
    /// nested inputs. A valid input costs no allocation, unless a rule builds new text or a very
    /// large number.
    ///
    /// # Errors
    /// Every violation, with serde's names for the fields.
    #[inline]
    fn validate(&self) -> Result<(), Violations> {
        let mut found = Vec::new();
        collect(self, &mut found);
        // Tested where it lies, as a model's is.
        if found.is_empty() { Ok(()) } else { in_order(std::mem::take(&mut found)) }
    }

    #[doc(hidden)]
    type __Target;

    #[doc(hidden)]
    const __INPUT: &'static Declaration;

    #[doc(hidden)]
    fn __describe() -> &'static Description;

    /// The description of [`Own`].
    #[doc(hidden)]
    fn __describe_own() -> &'static crate::model::describe::Description;

    /// Its value for the model's field with this index, which has the type `T`.
    #[doc(hidden)]
    fn __get<T: 'static>(&self, field: usize) -> Option<&T>;

    #[doc(hidden)]
    fn __encode(&self, values: &mut Values);

    /// Adds the violations of its model's rules, as the model names them.
    #[doc(hidden)]
    #[inline]
    fn __collect_of_model(&self, _: &mut Vec<Violation>) {}

    /// The walk over its own rules.
    #[doc(hidden)]
    fn __walk_own<V: Visitor>(visitor: &mut V, input: Option<&Self>);

    /// Adds the violations of the inputs in it.
    #[doc(hidden)]
    fn __collect_inner(&self, found: &mut Vec<Violation>);
}
