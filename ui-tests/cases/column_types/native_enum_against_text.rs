use constraints::{Model, SqlType};

#[derive(SqlType)]
#[sql_type(native = "mood")]
enum Mood {
    Sad,
}

#[derive(Model)]
struct Row {
    #[constraint(check = value > "sad")]
    value: Mood,
}

fn main() {}
