//! What `#[derive(Input)]` implements.

mod declaration;
mod describe;

pub use self::declaration::{Declaration, Field, Purpose, Target};
pub use self::describe::{Description, Rules};
use crate::report::violation::Violations;

/// A struct that a request holds. Implement it with `#[derive(Input)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an input",
    label = "has no rules",
    note = "write `#[derive(constraints::Input)]` on it"
)]
pub trait Input: Sized + 'static {
    /// Checks the model's rules as far as these fields decide them, then the input's own, then its
    /// nested inputs.
    ///
    /// # Errors
    /// Every violation, with serde's names for the fields.
    fn validate(&self) -> Result<(), Violations>;

    #[doc(hidden)]
    const __INPUT: &'static Declaration;

    #[doc(hidden)]
    fn __describe() -> &'static Description;
}
