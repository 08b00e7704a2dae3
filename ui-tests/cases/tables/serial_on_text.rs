use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(serial)]
    a: String,
    b: String,
}

fn main() {}
