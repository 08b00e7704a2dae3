use constraints::Model;

#[derive(Model)]
struct Person {
    #[constraint(length(min = 1, max = 50))]
    name: String,
}

fn main() {}
