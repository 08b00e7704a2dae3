use constraints::SqlType;

use super::*;

#[derive(Clone, Debug, PartialEq, SqlType)]
#[sql_type(domain = "discount", default = 0)]
#[constraint(check = self <= 50, name = "at_most_half")]
pub struct Discount(pub Percent);
