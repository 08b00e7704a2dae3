use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(sql_type = "oid")]
    value: i64,
}

fn main() {}
