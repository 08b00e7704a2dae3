//! What the date and time crates share.

pub const NANOS_PER_DAY: i128 = 86_400_000_000_000;
/// 2000-01-01 in nanoseconds since 1970.
pub const EPOCH_NANOS: i128 = 946_684_800_000_000_000;

/// Nanoseconds since 2000-01-01 as the driver sends them: cut to microseconds toward that day.
/// What is beyond 64 bits stays out of range, and does not become the value that means infinity.
#[inline]
pub fn micros(nanos: i128) -> i64 {
    match i64::try_from(nanos) {
        Ok(nanos) => nanos / 1000,
        Err(_) => (nanos / 1000).clamp((i64::MIN + 1).into(), (i64::MAX - 1).into()) as i64,
    }
}

#[inline]
pub fn nanos(micros: i64) -> i128 {
    i128::from(micros) * 1000
}

/// No time or timestamp, so validation refuses it. It stands for a value that would not read back.
#[cfg(any(feature = "chrono", feature = "time"))]
pub const UNSTORABLE: i64 = i64::MAX - 1;

/// Stores `$ty` as `$kind`. `$last` is the latest moment that it holds. `$from` gives `None` for a value that the type cannot hold.
macro_rules! stored_as {
    ($ty:ty => $kind:ident, $last:expr, |$this:ident| $to:expr, |$stored:ident| $from:expr) => {
        #[diagnostic::do_not_recommend]
        impl $crate::eval::sql_type::SqlType for $ty {
            type Kind = $crate::eval::kind::$kind;

            const __FACTS: $crate::eval::sql_type::Facts =
                $crate::eval::sql_type::Facts::of::<Self::Kind>()
                    .holding($crate::eval::sql_type::Holds::UpTo($last));

            #[inline]
            fn to_value(&self) -> $crate::eval::sql_type::SqlValue<'_, Self::Kind> {
                let $this = *self;
                $crate::eval::sql_type::SqlValue::new($to)
            }

            fn from_value(
                value: $crate::eval::sql_type::SqlValue<'_, Self::Kind>,
            ) -> Result<Self, $crate::eval::sql_type::DecodeError> {
                let $stored = value.required()?;
                // `infinity` is stored as a count outside the valid range.
                let finite = <Self::Kind as $crate::eval::kind::Kind>::accept(&$stored).ok();
                finite.and_then(|()| $from).ok_or_else(|| {
                    concat!("the value is outside the range of ", stringify!($ty)).into()
                })
            }
        }
    };
}
