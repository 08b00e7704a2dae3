use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(null = true)]
    name: String,
}

fn main() {}
