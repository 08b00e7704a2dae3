use constraints::SqlType;

#[derive(SqlType)]
enum Status {
    Active,
    #[sql_type(rename = "active")]
    Working,
}

fn main() {}
