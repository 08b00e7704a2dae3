use constraints::Model;

#[derive(Model)]
#[model(index(with_operator(a, "<>")))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
