use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(primary_key)]
    id: Option<i64>,
}

fn main() {}
