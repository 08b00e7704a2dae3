use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(index(desc))]
    a: i32,
    b: String,
}

fn main() {}
