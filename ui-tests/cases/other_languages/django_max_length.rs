use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(max_length = 50)]
    name: String,
}

fn main() {}
