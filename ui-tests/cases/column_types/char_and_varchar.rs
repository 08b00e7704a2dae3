use constraints::Model;

#[derive(Model)]
struct Row {
    #[column(char = 2, varchar)]
    value: String,
}

fn main() {}
