use chrono::NaiveDate;
use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "events", partition_by = range(day))]
#[model(partition(name = "events_old", from = minvalue, to = "2026-01-01"))]
pub struct Event {
    #[column(primary_key)]
    pub day: NaiveDate,
    #[column(primary_key, index)]
    pub region: String,
}
