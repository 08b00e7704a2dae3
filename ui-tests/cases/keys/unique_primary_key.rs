use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(primary_key)]
    #[constraint(unique)] id: i64,
}

fn main() {}
