use constraints::Model;

#[derive(Model)]
#[model(index(asc(desc(a))))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
