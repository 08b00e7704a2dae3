use constraints::Model;

#[derive(Model)]
struct Team {
    #[column(primary_key)]
    id: i64,
    city: String,
}

#[derive(Model)]
#[constraint(foreign_key(city, references = Team(city)))]
struct Person {
    city: String,
}

fn main() {}
