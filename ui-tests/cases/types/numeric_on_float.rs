use constraints::Model;

#[derive(Model)]
struct Person {
    #[column(numeric(5, 2))]
    height: f64,
}

fn main() {}
