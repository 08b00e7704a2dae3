#[path = "src/models.rs"]
mod models;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    constraints::build::migrations(&models::schema()?, "migrations")?;
    Ok(())
}
