use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(primary_key, identity)]
    id: usize,
}

fn main() {}
