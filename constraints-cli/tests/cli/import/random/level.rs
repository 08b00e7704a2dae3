use constraints::SqlType;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SqlType)]
#[sql_type(native = "level")]
pub enum Level {
    Low,
    Mid,
    High,
}
