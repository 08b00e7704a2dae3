use constraints::Model;

#[derive(Model)]
#[constraint(check = !scores.contains(&None))]
struct Person {
    scores: Vec<Option<i32>>,
}

fn main() {}
