use constraints::Model;

#[derive(Model)]
#[model(partition_by = hash(a), partition(name = "last", modulus = 4, remainder = 4))]
struct Item {
    a: i32,
    b: String,
}

fn main() {}
