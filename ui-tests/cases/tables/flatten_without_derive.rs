use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(flatten)]
    a: std::time::Duration,
    b: String,
}

fn main() {}
