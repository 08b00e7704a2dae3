use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(primarykey)]
    id: i64,
}

fn main() {}
