//! `uuid`.

use super::bytes::hex;
use super::primitive::{big_endian, natural_order};
use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, exactly};
use crate::eval::sql_type::DecodeError;
use crate::sql::{BaseType, Expression};

/// `uuid`.
pub enum Uuid {}

impl Sealed for Uuid {}

#[diagnostic::do_not_recommend]
impl Scalar for Uuid {}

impl Kind for Uuid {
    plain_value!(u128, BaseType::UUID);
    big_endian!(u128);

    #[inline]
    fn equal(left: &u128, right: &u128) -> bool {
        left == right
    }

    fn literal(value: &u128) -> Expression {
        let bytes = value.to_be_bytes();
        let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex(&bytes[group]));
        Expression::literal(Self::TYPE, groups.join("-"))
    }
}

natural_order!(Uuid);
