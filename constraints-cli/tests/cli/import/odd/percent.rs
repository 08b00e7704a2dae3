use constraints::SqlType;

#[derive(Clone, Debug, PartialEq, SqlType)]
#[sql_type(domain = "percent", default = 0)]
#[constraint(check = (0..=100).contains(&self), name = "percent_check")]
pub struct Percent(pub i16);
