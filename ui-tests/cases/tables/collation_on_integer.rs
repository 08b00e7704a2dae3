use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(collation = "C")]
    a: i32,
    b: String,
}

fn main() {}
