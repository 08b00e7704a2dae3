//! Writing what an input holds.

mod insert;

use std::borrow::Borrow;

use constraints_core::model::input::{self, Values};
use constraints_core::{Column, Input, Keyed, SqlType, Stored};

pub use self::insert::Insert;
use super::error::Error;
use super::executor::Executor;
use super::table::Table;
use super::write::{Request, Update};
use crate::driver::Param;

/// The writes of an input with `#[input(creates = ..)]`. The methods are in the prelude.
///
/// Each validates first. A refusal, in process or by the server, names the fields as serde does.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Tag { #[column(identity)] id: i64, #[constraint(unique)] name: String }
/// #[derive(Input)]
/// #[input(creates = Tag)]
/// struct NewTag {
///     name: String,
/// }
///
/// async fn create<Via>(db: &impl db::Executor<Via>, new: NewTag) -> Result<Tag, db::Error> {
///     new.insert(db).await
/// }
/// ```
pub trait Creates: Input {
    /// The model that it creates.
    type Model: Stored;

    /// Inserts a row with these fields, and gives it as stored. The other columns take their
    /// defaults, and a version starts at 1.
    ///
    /// If the input lacks a required column, a build that calls this fails, with the column's name.
    /// `cargo check` does not get that far.
    ///
    /// ```compile_fail,E0080
    /// # use constraints::{db, prelude::*};
    /// # #[derive(Model)] struct Note { owner: i64, text: String }
    /// # #[derive(Input)] #[input(creates = Note)] struct NewNote { text: String }
    /// fn create(client: &tokio_postgres::Client, new: &NewNote) {
    ///     let _ = new.insert(client); // nobody gives `owner`
    /// }
    /// # std::hint::black_box(create as fn(_, _));
    /// ```
    fn insert<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<Self::Model, Error>> + Send {
        const { input::require_complete(Self::__INPUT) };
        start_insert(self).insert(db)
    }

    /// Starts an insert that also has a column that the client does not give, such as an owner.
    fn set<T: SqlType>(&self, column: Column<Self::Model, T>, value: T) -> Insert<Self::Model> {
        start_insert(self).set(column, value)
    }

    /// As [`Insert::validate_db`].
    fn validate_db<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        start_insert(self).check(db.connection())
    }
}

#[diagnostic::do_not_recommend]
impl<I: Input<__Target = input::Creates<M>>, M: Stored> Creates for I {
    type Model = M;
}

/// The write of an input with `#[input(changes = ..)]`. The method is in the prelude.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Page { #[column(primary_key)] id: i64, owner: i64, title: String }
/// #[derive(Input)]
/// #[input(changes = Page)]
/// struct Edit {
///     title: Option<String>,
/// }
///
/// async fn edit<Via>(db: &impl db::Executor<Via>, user: i64, edit: Edit) -> Result<Page, db::Error> {
///     edit.update(7).only_if(Page::COLUMNS.owner, user).run(db).await
/// }
/// ```
pub trait Changes: Input {
    /// The model that it changes.
    type Model: Keyed + Stored;

    /// Starts an update of the row with this key, which sets the fields that were sent. If one is
    /// the model's version, the row must still have that. A refusal names the fields as serde does.
    fn update(&self, key: impl Borrow<<Self::Model as Keyed>::Key>) -> Update<Self::Model> {
        let values = values(self, Table::of::<Self::Model>());
        Update::new(key.borrow()).of_request(Request::of(self), values)
    }
}

#[diagnostic::do_not_recommend]
impl<I: Input<__Target = input::Changes<M>>, M: Keyed + Stored> Changes for I {
    type Model = M;
}

fn start_insert<I: Creates>(input: &I) -> Insert<I::Model> {
    Insert::new(Request::of(input), values(input, Table::of::<I::Model>()))
}

fn values(input: &impl Input, table: &Table) -> Vec<(usize, Param)> {
    let mut values = Values::new();
    input.__encode(&mut values);
    let param = |(field, bytes): (usize, _)| (field, Param::of(&table.fields[field].facts, bytes));
    values.into_iter().map(param).collect()
}
