use constraints::Model;

#[derive(Model)]
#[model(view = "SELECT 1", index(a))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
