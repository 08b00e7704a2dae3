use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(domain)]
struct Money(i64);

fn main() {}
