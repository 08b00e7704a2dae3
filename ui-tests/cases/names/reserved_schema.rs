use constraints::Model;

#[derive(Model)]
#[model(schema = "pg_crm")]
struct Person {
    age: i32,
    name: String,
}

fn main() {}
