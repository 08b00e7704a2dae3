use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(not_null)]
struct Code(String);

fn main() {}
