//! Rust types for the column types that have none elsewhere.

macro_rules! wraps_text {
    ($name:ident) => {
        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                Self(text)
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self(text.to_owned())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        #[cfg(feature = "sqlx")]
        __sqlx_type!([] $name);
    };
}

#[cfg(feature = "sqlx")]
#[doc(hidden)]
#[macro_use]
pub mod in_sqlx;

mod citext;
#[cfg(feature = "json")]
mod json;

pub use constraints_core::eval::kind::{Interval, Range};

pub use self::citext::CiText;
#[cfg(feature = "json")]
pub use self::json::{Json, JsonText};
