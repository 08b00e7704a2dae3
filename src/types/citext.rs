use std::fmt;
use std::ops::Deref;

use constraints_core::eval::facts::Facts;
use constraints_core::{DecodeError, SqlType, SqlValue};

/// Text in a `citext` column, whose keys ignore case. Rules and `==` see the text as it is.
///
/// ```
/// use constraints::Model;
/// use constraints::types::CiText;
///
/// #[derive(Model)]
/// struct Account {
///     #[constraint(unique)]
///     email: CiText,
/// }
///
/// let accounts = ["ann@a.org", "Ann@A.org"].map(|email| Account { email: email.into() });
/// assert!(Account::validate_batch(&accounts).is_err());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct CiText(pub String);

#[diagnostic::do_not_recommend]
impl SqlType for CiText {
    type Kind = String;

    const __FACTS: Facts = Facts::CITEXT;

    #[inline]
    fn to_value(&self) -> SqlValue<'_, String> {
        self.0.to_value()
    }

    fn from_value(value: SqlValue<'_, String>) -> Result<Self, DecodeError> {
        String::from_value(value).map(Self)
    }
}

wraps_text!(CiText);
