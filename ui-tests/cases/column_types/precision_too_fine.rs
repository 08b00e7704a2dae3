use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(precision = 9)]
    value: chrono::NaiveTime,
}

fn main() {}
