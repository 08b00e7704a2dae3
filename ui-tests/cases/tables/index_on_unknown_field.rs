use constraints::Model;

#[derive(Model)]
#[model(index(c))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
