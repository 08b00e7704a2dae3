//! The models. `cargo constraints import` wrote them, and they are yours to edit.

// A program need not use every column, and the database chose the names and numbers. Clippy takes
// two rules that share a field or an option for one that is repeated.
#![allow(dead_code, clippy::duplicated_attributes)]
#![allow(clippy::approx_constant, clippy::excessive_precision)]
#![allow(clippy::enum_variant_names, clippy::upper_case_acronyms)]

use constraints::{Schema, SchemaError};

mod discount;
pub use discount::Discount;
mod event;
pub use event::Event;
mod label;
pub use label::Label;
mod mod_rs;
pub use mod_rs::ModRs;
mod money;
pub use money::Money;
mod mood;
pub use mood::Mood;
mod option_row;
pub use option_row::OptionRow;
mod order_line;
pub use order_line::OrderLine;
mod percent;
pub use percent::Percent;
mod present;
pub use present::Present;
mod region;
pub use region::Region;
mod shard;
pub use shard::Shard;
mod stay;
pub use stay::Stay;
mod user;
pub use user::User;
mod users;
pub use users::Users;

mod objects;

pub fn schema() -> Result<Schema, SchemaError> {
    let all = constraints::schema![
        Event, ModRs, OptionRow, Region, Shard, Stay, User, OrderLine, Users,
    ]?;
    let all = all.extension_in("btree_gist", "public");
    let all = all.extension_in("citext", "public");
    let all = all.extension_in("hstore", "public");
    let all = all.extension_in("pg_trgm", "tools");
    objects::all().into_iter().try_fold(all, Schema::with)
}
