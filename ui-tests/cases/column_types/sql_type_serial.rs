use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(sql_type = "bigserial")]
    value: String,
}

fn main() {}
