use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(skip)]
    a: std::fs::File,
    b: String,
}

fn main() {}
