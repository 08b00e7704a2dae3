use chrono::{NaiveDate, NaiveDateTime};
use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "stays")]
#[constraint(exclude(with_operator(room, "<>"), overlaps(nights)))]
#[constraint(
    exclude(room, overlaps(starts..ends), condition = room > 0),
    name = "stays_room_tsrange_excl"
)]
#[constraint(check = (paid && paid.is_some()) || ends.is_none(), name = "stays_check")]
#[constraint(check = ends - starts <= hours(12), name = "stays_check1")]
pub struct Stay {
    pub room: i32,
    pub starts: NaiveDateTime,
    pub ends: Option<NaiveDateTime>,
    #[constraint(check = !nights.is_empty() && nights.lower() >= date("2020-01-01"))]
    pub nights: Option<constraints::types::Range<NaiveDate>>,
    #[column(default = 3.14)]
    pub angle: Option<f32>,
    pub paid: bool,
}
