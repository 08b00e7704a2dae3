fn main() -> Result<(), Box<dyn std::error::Error>> {
    constraints::build::migrations(&shop_models::schema()?, "migrations")?;
    Ok(())
}
