//! Telling `null` from an absent field.

use serde::{Deserialize, Deserializer};

/// Reads a field that is there as `Some`, also if it is `null`. By itself serde reads `null` into an
/// `Option<Option<T>>` as `None`, just as it does an absent field, so nothing could be cleared.
///
/// ```
/// #[derive(serde::Deserialize)]
/// struct Edit {
///     #[serde(default, deserialize_with = "constraints::present")]
///     phone: Option<Option<String>>,
/// }
///
/// assert_eq!(serde_json::from_str::<Edit>("{}")?.phone, None);
/// assert_eq!(serde_json::from_str::<Edit>(r#"{"phone": null}"#)?.phone, Some(None));
/// # Ok::<_, serde_json::Error>(())
/// ```
///
/// # Errors
/// If the value is no `T`.
pub fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}
