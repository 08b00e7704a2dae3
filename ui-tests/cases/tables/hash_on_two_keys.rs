use constraints::Model;

#[derive(Model)]
#[model(index(a, b, using = "hash"))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
