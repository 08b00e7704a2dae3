//! What a caller can lend for a transaction or a run of migrations.

use std::ops::DerefMut;

use super::{Answer, Session, Source};

/// A database driver, as the second parameter of [`Tx`](crate::db::Tx). It is `sqlx::Postgres` or
/// `pg::TokioPostgres`.
pub trait Driver: sealed::Driver + 'static {}

/// What a transaction can run on: `&PgPool`, or `&mut` of a sqlx connection or transaction, of a
/// tokio-postgres client, or of whatever dereferences to one of those.
///
/// The compiler infers `Via`.
#[diagnostic::on_unimplemented(
    message = "a transaction cannot run on `{Self}`",
    label = "not a pool or a connection",
    note = "pass `&pool`, `&mut connection` or `&mut client`"
)]
pub trait Acquire<Via>: sealed::Acquire<Via> {
    /// The driver that it belongs to.
    type Driver: Driver;
}

/// A client, connection or pool that can be lent through `&mut`.
///
/// A parameter that once was `&mut Client` is `&mut impl Exclusive<Via>`, and never
/// `impl Acquire`: the compiler reborrows an argument only for a parameter that is written as a
/// reference, so the latter would move the caller's `&mut Client`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a client, a connection or a pool",
    note = "pass `&mut client`, `&mut connection` or `&mut &pool`"
)]
pub trait Exclusive<Via>: sealed::Exclusive<Via> {}

/// These keep the impls for pointers apart from those for the drivers' types, which the compiler
/// assumes may become pointers one day.
pub struct Direct;
pub struct Through<Via>(Via);

pub mod sealed {
    use crate::driver::{Answer, Session, Source};

    pub trait Driver {}

    /// With a lifetime as a parameter, the compiler could not prove a future that uses it `Send`.
    pub trait Acquire<Via> {
        fn into_source<'c>(self) -> Box<dyn Source + 'c>
        where
            Self: 'c;

        fn into_session<'c>(self) -> Answer<'c, Box<dyn Session + 'c>>
        where
            Self: 'c;
    }

    pub trait Exclusive<Via> {
        type Driver: super::Driver;

        fn source(&mut self) -> Box<dyn Source + '_>;

        fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>>;
    }
}

#[diagnostic::do_not_recommend]
impl<Via, T: sealed::Exclusive<Via>> Exclusive<Via> for T {}

impl<Via: 'static, T: DerefMut<Target: sealed::Exclusive<Via>>> sealed::Exclusive<Through<Via>>
    for T
{
    type Driver = <T::Target as sealed::Exclusive<Via>>::Driver;

    fn source(&mut self) -> Box<dyn Source + '_> {
        (**self).source()
    }

    fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>> {
        (**self).session()
    }
}

impl<Via, T: sealed::Exclusive<Via>> sealed::Acquire<Via> for &mut T {
    fn into_source<'c>(self) -> Box<dyn Source + 'c>
    where
        Self: 'c,
    {
        self.source()
    }

    fn into_session<'c>(self) -> Answer<'c, Box<dyn Session + 'c>>
    where
        Self: 'c,
    {
        self.session()
    }
}

#[diagnostic::do_not_recommend]
impl<Via, T: sealed::Exclusive<Via>> Acquire<Via> for &mut T {
    type Driver = T::Driver;
}
