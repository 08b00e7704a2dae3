use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(schema = "app")]
enum Mood {
    Sad,
}

fn main() {}
