//! The build script compiles this file too, so it uses nothing else of the crate.

use constraints::{Model, Schema, SchemaError};

pub fn schema() -> Result<Schema, SchemaError> {
    constraints::schema![Guest, Room, Reservation]
}

#[derive(Model)]
pub struct Guest {
    #[column(primary_key, identity)]
    pub id: i64,
    pub name: String,
    #[constraint(unique, message = "That handle is taken.")]
    pub handle: String,
}

#[derive(Model)]
pub struct Room {
    #[column(primary_key)]
    pub number: i32,
}

#[derive(Model)]
#[model(renamed_from = "booking")]
pub struct Reservation {
    #[column(primary_key, identity)]
    pub id: i64,
    #[constraint(foreign_key(references = Guest))]
    pub guest_id: i64,
    #[constraint(foreign_key(references = Room))]
    pub room: i32,
    #[column(renamed_from = "length")]
    #[constraint(check = (1..=28).contains(&nights), name = "stay_length", message = "Stay 1 to 28 nights.")]
    pub nights: i32,
}
