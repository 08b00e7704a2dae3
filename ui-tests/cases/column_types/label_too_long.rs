use constraints::SqlType;

#[derive(SqlType)]
#[sql_type(native = "mood")]
enum Mood {
    #[sql_type(rename = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa")]
    Sad,
}

fn main() {}
