use constraints::Model;

#[derive(Model)]
#[model(tabel = "people")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}
