use constraints::Model;

#[derive(Model)]
struct Item {
    #[column(serial, default = 1)]
    a: i32,
    b: String,
}

fn main() {}
