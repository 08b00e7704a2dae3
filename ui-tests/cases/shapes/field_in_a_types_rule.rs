use constraints::SqlType;

#[derive(SqlType)]
#[constraint(check = value > 0)]
struct Age(i32);

fn main() {}
