use constraints::Model;

#[derive(Model)]
#[model(partition(name = "rest", default))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
