use chrono::NaiveTime;
use constraints::Model;

#[derive(Clone, Debug, Model)]
#[model(table = "mod.rs", schema = "public")]
pub struct ModRs {
    #[constraint(check = wait <= days(2))]
    pub wait: Option<constraints::types::Interval>,
    #[column(default = time("09:30:00"))]
    pub at: Option<NaiveTime>,
}
