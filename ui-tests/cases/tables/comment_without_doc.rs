use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(comment)]
    a: i32,
    b: String,
}

fn main() {}
