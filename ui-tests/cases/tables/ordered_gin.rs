use constraints::Model;

#[derive(Model)]
#[model(index(desc(b), using = "gin"))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
