use constraints::Model;

#[derive(Model)]
#[model(index(a, with(fillfactor = 200)))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
