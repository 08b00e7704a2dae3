use constraints::Model;

#[derive(Model)]
#[model(index(name = "empty"))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
