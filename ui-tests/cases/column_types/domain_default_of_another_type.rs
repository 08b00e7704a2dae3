use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(domain = "score", default = "none")]
struct Score(i32);

fn main() {}
