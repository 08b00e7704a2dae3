use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(char)]
    value: String,
}

fn main() {}
