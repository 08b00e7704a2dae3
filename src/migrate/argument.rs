//! The parameter through which a caller lends a database.
//!
//! With the feature `postgres` it is written as a reference, since only then does the compiler
//! reborrow a `&mut Client` and not move it. With sqlx alone it is whatever `db::atomic` takes.

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, TryFutureExt};

use super::Error;
use super::connection::Connection;
use crate::driver::{Acquire, Session};

/// For what needs the connection to itself.
#[cfg(feature = "postgres")]
macro_rules! exclusive {
    ($lifetime:lifetime, $via:ident) => { &$lifetime mut impl $crate::driver::Exclusive<$via> };
}

/// For what only reads.
#[cfg(feature = "postgres")]
macro_rules! shared {
    ($lifetime:lifetime, $via:ident) => { &$lifetime impl $crate::migrate::Shared<$via> };
}

#[cfg(not(feature = "postgres"))]
macro_rules! exclusive {
    ($lifetime:lifetime, $via:ident) => { impl $crate::driver::Acquire<$via> + $lifetime };
}

pub(super) use exclusive;
#[cfg(not(feature = "postgres"))]
pub(super) use exclusive as shared;
#[cfg(feature = "postgres")]
pub(super) use shared;

pub type Opening<'c> = BoxFuture<'c, Result<Box<dyn Session + 'c>, Error>>;

/// Callers name `'c`. Left to inference, it becomes `'static` in a future that they return.
pub fn session<'c, Via>(db: impl Acquire<Via> + 'c) -> Opening<'c> {
    db.into_session().map_err(Error::database).boxed()
}

pub type Reader<'c> = BoxFuture<'c, Result<Readable<'c>, Error>>;

#[cfg(feature = "postgres")]
pub use self::by_reference::{Readable, Shared, reader};
#[cfg(not(feature = "postgres"))]
pub use self::by_session::{Readable, reader};

#[cfg(feature = "postgres")]
mod by_reference {
    use std::ops::Deref;

    use super::{Connection, FutureExt, Reader};
    use crate::driver::{self, Direct, Through};

    /// What [`Migrator::status`](crate::migrate::Migrator::status) and the other methods that only
    /// read run on: a tokio-postgres client or transaction, a sqlx pool, `db::lend` of a sqlx
    /// connection, or whatever dereferences to one of those. The compiler infers `Via`.
    #[diagnostic::on_unimplemented(
        message = "migrations cannot be read through `{Self}`",
        note = "pass `&client`, `&pool`, or `&db::lend(&mut connection)`"
    )]
    pub trait Shared<Via>: Sealed<Via> {}

    #[diagnostic::do_not_recommend]
    impl<Via, T: Sealed<Via>> Shared<Via> for T {}

    pub trait Sealed<Via> {
        fn as_connection(&self) -> &dyn driver::Connection;
    }

    impl<T: driver::Connection> Sealed<Direct> for T {
        fn as_connection(&self) -> &dyn driver::Connection {
            self
        }
    }

    impl<Via: 'static, T: Deref<Target: Sealed<Via>>> Sealed<Through<Via>> for T {
        fn as_connection(&self) -> &dyn driver::Connection {
            (**self).as_connection()
        }
    }

    pub struct Readable<'c>(&'c dyn driver::Connection);

    impl Readable<'_> {
        pub fn connection(&mut self) -> Connection<'_> {
            Connection::Shared(self.0)
        }
    }

    pub fn reader<'c, Via>(db: &'c (impl Shared<Via> + 'c)) -> Reader<'c> {
        std::future::ready(Ok(Readable(db.as_connection()))).boxed()
    }
}

#[cfg(not(feature = "postgres"))]
mod by_session {
    use super::{Acquire, Connection, FutureExt, Reader, Session, TryFutureExt};

    pub struct Readable<'c>(Box<dyn Session + 'c>);

    impl Readable<'_> {
        pub fn connection(&mut self) -> Connection<'_> {
            Connection::Session(&mut *self.0)
        }
    }

    pub fn reader<'c, Via>(db: impl Acquire<Via> + 'c) -> Reader<'c> {
        super::session(db).map_ok(Readable).boxed()
    }
}
