//! Inserts, updates, deletes and locks by primary key.

mod assignment;
pub mod batch;
pub mod copy;
pub mod delete;
pub mod insert;
mod keyed_batch;
pub mod lock;
mod locked;
mod on_conflict;
mod request;
mod skipped;
mod unnest;
mod update;
mod update_many;
pub mod upsert;
mod user_sql;
pub mod write_back;

pub use self::assignment::check_settable;
pub use self::lock::Lock;
pub use self::locked::Locked;
pub use self::on_conflict::{OnConflict, UniqueRule};
pub use self::request::Request;
pub use self::update::Update;
pub use self::update_many::UpdateMany;
pub use self::upsert::{Found, Upserted};
