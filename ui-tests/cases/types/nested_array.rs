use constraints::Model;

#[derive(Model)]
struct Person {
    grid: Vec<Vec<i32>>,
}

fn main() {}
