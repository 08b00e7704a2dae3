use crate::eval::kind;
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};

#[diagnostic::do_not_recommend]
impl SqlType for uuid::Uuid {
    type Kind = kind::Uuid;

    const __FACTS: Facts = Facts::of::<kind::Uuid>();

    #[inline]
    fn to_value(&self) -> SqlValue<'_, kind::Uuid> {
        SqlValue::new(self.as_u128())
    }

    fn from_value(value: SqlValue<'_, kind::Uuid>) -> Result<Self, DecodeError> {
        value.required().map(Self::from_u128)
    }
}
