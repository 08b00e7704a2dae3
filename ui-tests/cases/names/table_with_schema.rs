use constraints::Model;

#[derive(Model)]
#[model(table = "crm.people")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}
