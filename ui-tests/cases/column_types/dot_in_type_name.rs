use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(native = "app.mood")]
enum Mood {
    Sad,
}

fn main() {}
