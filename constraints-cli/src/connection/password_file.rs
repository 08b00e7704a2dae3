//! libpq's `.pgpass`, which sqlx reads too.

use std::fs;
use std::path::PathBuf;

use tokio_postgres::Config;
use tokio_postgres::config::Host;

/// The password of the first line that matches. `given` is the value of `PGPASSFILE`.
pub fn find(config: &Config, given: Option<String>) -> Option<String> {
    let path = given.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".pgpass")))?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&fs::metadata(&path).ok()?) & 0o077 != 0 {
        crate::outcome::note(format_args!(
            "{} is ignored, since others may read it; chmod it to 600",
            path.display()
        ));
        return None;
    }
    // With several hosts, one's password would be sent to the others.
    let host = match config.get_hosts() {
        [Host::Tcp(name)] => name,
        [_] => "localhost",
        _ => return None,
    };
    let port = config.get_ports().first().unwrap_or(&5432).to_string();
    let user = config.get_user().map(str::to_owned).or_else(|| std::env::var("USER").ok())?;
    let wanted = [host, &port, config.get_dbname().unwrap_or(&user), &user];
    let text = String::from_utf8_lossy(&fs::read(path).ok()?).into_owned();
    let matches =
        |line: &Vec<String>| line.iter().zip(wanted).all(|(field, it)| field == "*" || field == it);
    text.lines()
        .map(fields)
        .filter(|line| line.len() >= 5)
        .find(matches)
        .map(|mut line| line.swap_remove(4))
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut chars) = (Vec::new(), String::new(), line.chars());
    while let Some(c) = chars.next() {
        match c {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(chars.next().unwrap_or(c)),
            c => field.push(c),
        }
    }
    fields.push(field);
    fields
}
