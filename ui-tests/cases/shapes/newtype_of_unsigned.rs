use constraints::SqlType;

#[derive(SqlType)]
#[constraint(check = self > 0)]
struct Age(u8);

fn main() {}
