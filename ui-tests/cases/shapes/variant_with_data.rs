use constraints::SqlType;

#[derive(SqlType)]
enum Status {
    Active,
    Retired(i32),
}

fn main() {}
