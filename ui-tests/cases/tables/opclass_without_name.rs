use constraints::Model;

#[derive(Model)]
#[model(index(opclass(b)))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
