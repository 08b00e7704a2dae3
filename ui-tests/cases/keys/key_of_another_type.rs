use constraints::Model;

#[derive(Model)]
struct Team {
    #[column(primary_key)]
    id: i64,
    city: String,
}

#[derive(Model)]
#[constraint(foreign_key(team_id, references = Team))]
struct Person {
    team_id: f64,
}

fn main() {}
