use constraints::Model;

#[derive(Model)]
#[constraint(unique(a, deferred, deferrable))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
