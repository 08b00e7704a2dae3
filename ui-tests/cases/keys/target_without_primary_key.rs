use constraints::Model;

#[derive(Model)]
struct Team {
    id: i64,
}

#[derive(Model)]
#[constraint(foreign_key(team_id, references = Team))]
struct Person {
    team_id: i64,
}

fn main() {}
