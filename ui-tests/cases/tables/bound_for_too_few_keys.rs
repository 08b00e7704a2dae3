use constraints::Model;

#[derive(Model)]
#[model(partition_by = range(a, b), partition(name = "low", from = 0, to = [9, "z"]))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
