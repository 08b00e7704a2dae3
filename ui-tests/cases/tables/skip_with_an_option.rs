use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(skip, default = 1)]
    a: i32,
    b: String,
}

fn main() {}
