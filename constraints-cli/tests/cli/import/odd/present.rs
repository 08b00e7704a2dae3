use constraints::SqlType;

#[derive(Clone, Debug, PartialEq, SqlType)]
#[sql_type(domain = "present")]
#[constraint(check = sql("VALUE IS NOT NULL"), name = "present_check")]
pub struct Present(pub String);
