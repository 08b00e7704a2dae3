use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(serial)]
    a: Option<i32>,
    b: String,
}

fn main() {}
