use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(domain = "score", collation = "C")]
struct Score(i32);

fn main() {}
