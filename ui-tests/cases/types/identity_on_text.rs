use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(identity)]
    name: String,
}

fn main() {}
