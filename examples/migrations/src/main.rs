//! Migrates the database at `DATABASE_URL`.

use migrations_example::{migrator, models};
use tokio_postgres::NoTls;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::var("DATABASE_URL").map_err(|_| "set DATABASE_URL")?;
    let (mut client, connection) = tokio_postgres::connect(&url, NoTls).await?;
    tokio::spawn(connection);

    let (migrator, arguments) = (migrator(), std::env::args().skip(1).collect::<Vec<_>>());
    let (mut migrations, mut findings) = (Vec::new(), Vec::new());
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["run"] => migrations = migrator.run(&mut client).await?,
        ["revert", version] => {
            migrations = migrator.revert_to(&mut client, version.parse()?).await?
        }
        ["status"] => migrations = migrator.status(&client).await?,
        ["dry-run"] => print!("{}", migrator.dry_run(&client).await?),
        ["audit"] => {
            let audit = migrator.audit(&client).await?;
            audit.unchecked().iter().for_each(|rule| println!("not checked: {rule}"));
            findings.extend(audit.broken_rules().iter().map(ToString::to_string));
        }
        ["drift"] => {
            let drift = constraints::migrate::drift(&mut client, &models::schema()?).await?;
            findings.extend(drift.iter().map(ToString::to_string));
        }
        _ => return Err("give one of: run, revert VERSION, status, dry-run, audit, drift".into()),
    }
    migrations
        .iter()
        .for_each(|migration| println!("{:?}\t{}", migration.state(), migration.name()));
    findings.iter().for_each(|finding| println!("{finding}"));
    if findings.is_empty() { Ok(()) } else { Err("the database needs attention".into()) }
}
