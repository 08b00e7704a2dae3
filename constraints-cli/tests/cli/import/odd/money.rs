use constraints::SqlType;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SqlType)]
#[sql_type(native = "money", schema = "public")]
pub enum Money {
    Cash,
    Card,
}
