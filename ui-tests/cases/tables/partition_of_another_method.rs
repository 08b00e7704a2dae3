use constraints::Model;

#[derive(Model)]
#[model(partition_by = range(a), partition(name = "one", values = [1]))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
