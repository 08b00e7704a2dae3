use constraints::Model;

#[derive(Model)]
struct Team {
    #[column(primary_key)]
    id: i64,
}

#[derive(Model)]
#[constraint(foreign_key(team_id, references = Team::id))]
struct Person {
    team_id: i64,
}

fn main() {}
