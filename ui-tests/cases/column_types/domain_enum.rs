use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(domain = "mood")]
enum Mood {
    Sad,
}

fn main() {}
