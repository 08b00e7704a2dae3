use constraints::Model;

#[derive(Model)]
#[model(partition_by = list(a), partition(name = "two", values = [1 + 1]))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
