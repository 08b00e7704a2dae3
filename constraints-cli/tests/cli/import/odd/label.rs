use constraints::SqlType;

#[derive(Clone, Debug, PartialEq, SqlType)]
#[sql_type(domain = "label", varchar = 20, not_null)]
#[constraint(
    check = self.trim_matches(' ') == self && self.chars().count() > 0,
    name = "label_check"
)]
pub struct Label(pub String);
