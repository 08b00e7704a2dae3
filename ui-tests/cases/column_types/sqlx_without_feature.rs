use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(sqlx)]
enum Mood {
    Sad,
}

fn main() {}
