use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(native = "code")]
struct Code(String);

fn main() {}
