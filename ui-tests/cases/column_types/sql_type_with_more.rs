use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(sql_type = "text NOT NULL")]
    value: String,
}

fn main() {}
