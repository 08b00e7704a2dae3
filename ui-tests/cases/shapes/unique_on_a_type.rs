use constraints::SqlType;

#[derive(SqlType)]
#[constraint(unique)]
struct Email(String);

fn main() {}
