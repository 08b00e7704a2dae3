use constraints::Model;

#[derive(Model)]
#[model(view = "SELECT 1 AS id, 'Oslo' AS city")]
struct Team {
    #[column(primary_key)]
    id: i64,
    city: String,
}

#[derive(Model)]
#[constraint(foreign_key(team_id, references = Team))]
struct Person {
    team_id: i64,
}

fn main() {}
