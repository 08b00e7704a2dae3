use constraints::{Model, SqlType};

#[derive(SqlType)]
#[sql_type(domain = "code")]
struct Code(String);

#[derive(Model)]
struct Row {
    #[column(varchar = 5)]
    value: Code,
}

fn main() {}
