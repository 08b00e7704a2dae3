//! Operators on addresses and networks.

use super::collection::{Container, Contains, Overlap};
use super::requirement;
use crate::eval::kind::{Inet, Kind, Network};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, NetworkProperty, Unary};

requirement!(
    IsNetwork,
    Inet,
    message = "expected an address or a network, found `{Self}`",
    label = "this needs an `IpAddr` or an `IpNet`",
    note = "write a constant as in `inet(\"10.0.0.0/8\")`"
);

/// The address is the first 32 of the bits if it is of version 4.
#[inline]
pub fn inet<M: Mode>(is_v4: bool, bits: u128, prefix: u8) -> Term<'static, M, Inet> {
    super::known(Network::from_bits(is_v4, bits, prefix))
}

macro_rules! properties {
    ($($function:ident $property:ident -> $kind:ty, |$network:ident| $value:expr;)*) => {$(
        #[inline]
        pub fn $function<M: Mode>(network: &Term<'_, M, Inet>) -> Term<'static, M, $kind> {
            let build = |network| Unary::OfNetwork(NetworkProperty::$property).of(network);
            network.strict(Effect::Pure, |$network| Ok($value), build)
        }
    )*};
}

properties! {
    is_ipv4 IsIpv4 -> bool, |network| network.address.is_ipv4();
    is_ipv6 IsIpv6 -> bool, |network| network.address.is_ipv6();
    prefix_len PrefixLength -> i32, |network| network.prefix.into();
    trunc Truncated -> Inet, |network| network.truncated();
}

#[diagnostic::do_not_recommend]
impl Container for Inet {
    type Item = Self;
    type Same = Self;

    #[inline]
    fn same<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self> {
        term.view()
    }
}

#[diagnostic::do_not_recommend]
impl<R: IsNetwork> Contains<R> for Inet {
    #[inline]
    fn contains<M: Mode>(whole: &Term<'_, M, Self>, part: &Term<'_, M, R>) -> Truth<M> {
        whole.strict_with(
            &R::require(part),
            Effect::Pure,
            |whole, part| Ok(whole.contains(*part)),
            |whole, part| Binary::ContainsAll(Self::TYPE).of(whole, part),
        )
    }
}

#[diagnostic::do_not_recommend]
impl Overlap for Inet {
    #[inline]
    fn overlap(left: &Network, right: &Network) -> bool {
        left.overlaps(*right)
    }
}
