use constraints::SqlType;

#[derive(SqlType)]
enum Mood {
    #[sql_type(renamed_from = "low")]
    Sad,
}

fn main() {}
