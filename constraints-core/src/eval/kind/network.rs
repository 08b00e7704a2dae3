//! `inet` and `cidr`.

use std::cmp::Ordering;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar, exactly, take};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::{DecodeError, Facts, Holds, SqlType, SqlValue};
use crate::sql::{BaseType, Expression, Limit};

// The families, as the binary format numbers them.
const V4: u8 = 2;
const V6: u8 = 3;

/// `inet` and `cidr`: an address, with the length of its network's prefix.
pub enum Inet {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Network {
    pub address: IpAddr,
    /// At most the width of the address.
    pub prefix: u8,
}

impl Network {
    /// The address is the first 32 of the bits if it is of version 4.
    #[inline]
    pub const fn from_bits(is_v4: bool, bits: u128, prefix: u8) -> Self {
        let address = match is_v4 {
            true => IpAddr::V4(Ipv4Addr::from_bits((bits >> 96) as u32)),
            false => IpAddr::V6(Ipv6Addr::from_bits(bits)),
        };
        Self { address, prefix }
    }

    #[inline]
    fn host(address: IpAddr) -> Self {
        Self { address, prefix: if address.is_ipv4() { 32 } else { 128 } }
    }

    /// The first `count` bits of the address, followed by zeros.
    #[inline]
    fn leading(self, count: u8) -> u128 {
        let bits = match self.address {
            IpAddr::V4(address) => u128::from(address.to_bits()) << 96,
            IpAddr::V6(address) => address.to_bits(),
        };
        bits & !u128::MAX.unbounded_shr(count.into())
    }

    /// With no bit set after the prefix.
    #[inline]
    pub fn truncated(self) -> Self {
        Self::from_bits(self.address.is_ipv4(), self.leading(self.prefix), self.prefix)
    }

    /// By family, and then by the bits that are in both prefixes.
    #[inline]
    fn order_of_prefixes(self, other: Self) -> Ordering {
        let shared = self.prefix.min(other.prefix);
        let key = |it: Self| (it.address.is_ipv6(), it.leading(shared));
        key(self).cmp(&key(other))
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.order_of_prefixes(other).is_eq()
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.prefix <= other.prefix && self.overlaps(other)
    }

    fn only_address(self) -> Result<IpAddr, DecodeError> {
        if self == Self::host(self.address) {
            return Ok(self.address);
        }
        let prefix = self.prefix;
        Err(format!("the address has the netmask /{prefix}, which only an `ipnet::IpNet` can hold")
            .into())
    }
}

impl Sealed for Inet {}

#[diagnostic::do_not_recommend]
impl Scalar for Inet {}

impl Kind for Inet {
    plain_value!(Network, BaseType::built_in("inet"));

    #[inline]
    fn equal(left: &Network, right: &Network) -> bool {
        left == right
    }

    #[inline]
    fn fit(value: Self::Value<'_>, limit: Limit) -> Outcome<Self::Value<'_>> {
        if limit != Limit::Cidr || value == value.truncated() {
            Ok(value)
        } else {
            Err(Absent::Raised(Raised::HostBits))
        }
    }

    fn literal(value: &Network) -> Expression {
        match value.only_address() {
            Ok(address) => Expression::literal(Self::TYPE, address),
            Err(_) => {
                Expression::literal(Self::TYPE, format!("{}/{}", value.address, value.prefix))
            }
        }
    }

    /// The family, the prefix, a flag that the server ignores, and the address after its length.
    fn send(value: &Network, out: &mut Vec<u8>) {
        let (family, length) = if value.address.is_ipv4() { (V4, 4) } else { (V6, 16) };
        out.extend([family, value.prefix, 0, length]);
        out.extend(&value.leading(128).to_be_bytes()[..length.into()]);
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let [family, prefix, _, _] = take(&mut bytes)?;
        let address = match (family, prefix) {
            (V4, ..=32) => IpAddr::from(exactly::<4>(bytes)?),
            (V6, ..=128) => IpAddr::from(exactly::<16>(bytes)?),
            _ => return Err("the value is no IP address".into()),
        };
        Ok(Network { address, prefix })
    }
}

impl Ordered for Inet {
    #[inline]
    fn order(left: &Network, right: &Network) -> Ordering {
        let rest = |it: &Network| (it.prefix, it.address);
        left.order_of_prefixes(*right).then_with(|| rest(left).cmp(&rest(right)))
    }
}

fn v4(address: IpAddr) -> Result<Ipv4Addr, DecodeError> {
    if let IpAddr::V4(address) = address { Ok(address) } else { Err("the address is IPv6".into()) }
}

fn v6(address: IpAddr) -> Result<Ipv6Addr, DecodeError> {
    if let IpAddr::V6(address) = address { Ok(address) } else { Err("the address is IPv4".into()) }
}

macro_rules! stored_as_inet {
    ($($ty:ty, $holds:expr, |$this:ident| $to:expr, |$stored:ident| $from:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl SqlType for $ty {
            type Kind = Inet;

            const __FACTS: Facts = Facts::of::<Inet>().holding($holds);

            #[inline]
            fn to_value(&self) -> SqlValue<'_, Inet> {
                let $this = *self;
                SqlValue::new($to)
            }

            fn from_value(value: SqlValue<'_, Inet>) -> Result<Self, DecodeError> {
                let $stored = value.required()?;
                $from
            }
        }
    )*};
}

stored_as_inet! {
    IpAddr, Holds::Unless("masklen({}) <> CASE family({}) WHEN 4 THEN 32 ELSE 128 END"),
        |address| Network::host(address), |stored| stored.only_address();
    Ipv4Addr, Holds::Unless("family({}) <> 4 OR masklen({}) <> 32"),
        |address| Network::host(address.into()), |stored| v4(stored.only_address()?);
    Ipv6Addr, Holds::Unless("masklen({}) <> 128"),
        |address| Network::host(address.into()), |stored| v6(stored.only_address()?);
}

#[cfg(feature = "ipnet")]
stored_as_inet! {
    ipnet::IpNet, Holds::All,
        |net| Network { address: net.addr(), prefix: net.prefix_len() },
        |stored| Ok(Self::new(stored.address, stored.prefix)?);
    ipnet::Ipv4Net, Holds::Unless("family({}) <> 4"),
        |net| Network { address: net.addr().into(), prefix: net.prefix_len() },
        |stored| Ok(Self::new(v4(stored.address)?, stored.prefix)?);
    ipnet::Ipv6Net, Holds::Unless("family({}) <> 6"),
        |net| Network { address: net.addr().into(), prefix: net.prefix_len() },
        |stored| Ok(Self::new(v6(stored.address)?, stored.prefix)?);
}
