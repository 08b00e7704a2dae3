use constraints::Model;

#[derive(Model)]
struct Team {
    #[column(primary_key)]
    id: i64,
    city: String,
}

#[derive(Model)]
#[constraint(foreign_key(team_id, references = Team(id)))]
struct Person {
    team_id: String,
}

fn main() {}
