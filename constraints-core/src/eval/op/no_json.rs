//! Without the `json` feature no column is JSON, and the operators on it exist only to say so.

use crate::eval::kind::Kind;
use crate::eval::term::{Mode, Term};

#[diagnostic::on_unimplemented(
    message = "expected JSON, found `{Self}`",
    label = "this needs a `serde_json::Value`, and the `json` feature of `constraints`",
    note = "to test an `Option`, use `.is_some()` or `.is_none()`"
)]
pub trait IsJson: Kind {
    type Json: Kind;

    fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self::Json>;
}

macro_rules! unreachable_operators {
    ($($function:ident($($argument:ty)?) $kind:ty,)*) => {$(
        pub fn $function<M: Mode, K: IsJson>(_: &Term<'_, M, K>, $(_: $argument)?) -> Term<'static, M, $kind> {
            super::of_kind()
        }
    )*};
}

unreachable_operators! {
    is_object() bool, is_array() bool, is_string() bool, is_number() bool, is_boolean() bool, is_null() bool,
    get(&Term<'_, M, String>) K, get_index(u16) K, as_bool() bool, as_f64() f64,
    get_text(&Term<'_, M, String>) String, has_key(&Term<'_, M, String>) bool,
}
