use constraints::Model;

#[derive(Model)]
#[constraint(unique(a, index, deferred))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
