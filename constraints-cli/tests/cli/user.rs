//! A user's folder and database. The role owns the database, and is no superuser.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};

use constraints::Schema;
use constraints::build::Generator;
use constraints_tests::Database;
use serde_json::Value;
use tokio_postgres::{Client, SimpleQueryMessage};

pub const BINARY: &str = env!("CARGO_BIN_EXE_cargo-constraints");
pub const PASSWORD: &str = "hunter2";

/// The schema of these structs.
macro_rules! models {
    ($($(#[$attribute:meta])* struct $name:ident $fields:tt)*) => {{
        $(#[derive(constraints::Model)] $(#[$attribute])* struct $name $fields)*
        constraints::schema![$($name),*].unwrap()
    }};
}
pub(crate) use models;

/// What a process left.
#[derive(Debug)]
pub struct Ended {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ended {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert!(
            !out.contains(PASSWORD) && !err.contains(PASSWORD),
            "the password shows: {out}{err}"
        );
        Self { code: output.status.code().unwrap(), out, err }
    }

    /// Asserts the exit code, and that each text is in one of the outputs.
    #[track_caller]
    pub fn says(self, code: i32, texts: &[&str]) -> Self {
        assert_eq!(self.code, code, "{self:#?}");
        for text in texts {
            assert!(
                self.out.contains(text) || self.err.contains(text),
                "{text:?} is not in {self:#?}"
            );
        }
        self
    }

    #[track_caller]
    pub fn says_in_one_line(self, code: i32, text: &str) {
        assert_eq!((self.out.as_str(), self.err.lines().count()), ("", 1), "{self:#?}");
        self.says(code, &[text]);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// A program in this folder, which is also its home, without the variables that name a database.
pub fn isolated(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("PG"))
    {
        command.env_remove(name);
    }
    command.current_dir(folder).env("HOME", folder).env_remove("DATABASE_URL").stdin(Stdio::null());
    command
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::create_dir(folder.migrations()).unwrap();
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn migrations(&self) -> PathBuf {
        self.path().join("migrations")
    }

    pub fn put(&self, name: &str, text: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn generate(&self, schema: &Schema, name: &str, losses: &[&str]) {
        let generator = Generator::new(schema, self.migrations());
        losses.iter().copied().fold(generator, Generator::allow_loss).write(name).unwrap();
    }

    /// As Cargo starts it. The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = isolated(BINARY, self.path());
        command.arg("constraints").args(arguments.split(' '));
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        Ended::of(&mut self.command(arguments))
    }
}

pub struct User {
    pub folder: Folder,
    /// As the role.
    pub url: String,
    pub client: Client,
    pub database: Database,
}

impl User {
    pub async fn new() -> Self {
        Self::with_role("cli_owner", Database::new().await, true).await
    }

    /// Roles belong to the server, so tests share them.
    pub async fn with_role(role: &str, database: Database, is_owner: bool) -> Self {
        let (admin, mut config) = (database.connect().await, database.config());
        let create = format!(
            "DO $$ BEGIN CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}';
             EXCEPTION WHEN duplicate_object OR unique_violation THEN END $$"
        );
        rows(&admin, &create).await;
        if is_owner {
            rows(
                &admin,
                &format!("ALTER DATABASE {} OWNER TO {role}", config.get_dbname().unwrap()),
            )
            .await;
        }
        let client = constraints_tests::connect(config.user(role).password(PASSWORD)).await;
        let url = database.url();
        let url = format!(
            "{url}{}user={role}&password={PASSWORD}",
            if url.contains('?') { '&' } else { '?' }
        );
        Self { folder: Folder::new(), url, client, database }
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.folder.command(arguments);
        command.env("DATABASE_URL", &self.url);
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        Ended::of(&mut self.command(arguments))
    }

    pub fn start(&self, arguments: &str) -> Running {
        let mut child =
            self.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Running { err: BufReader::new(child.stderr.take().unwrap()), child }
    }

    pub async fn sql(&self, sql: &str) -> Vec<String> {
        rows(&self.client, sql).await
    }
}

pub struct Running {
    child: Child,
    err: BufReader<ChildStderr>,
}

impl Running {
    /// The next line of standard error that has the text.
    pub fn until(&mut self, text: &str) -> String {
        let mut lines = (&mut self.err).lines().map(Result::unwrap).take(40);
        lines.find(|line| line.contains(text)).unwrap_or_else(|| panic!("it never said {text:?}"))
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn code(&mut self) -> i32 {
        self.child.wait().unwrap().code().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The first value of each row.
pub async fn rows(client: &Client, sql: &str) -> Vec<String> {
    let messages =
        client.simple_query(sql).await.unwrap_or_else(|error| panic!("{error:?}\n{sql}"));
    let first = |message: &SimpleQueryMessage| match message {
        SimpleQueryMessage::Row(row) => Some(row.get(0).unwrap_or("NULL").to_owned()),
        _ => None,
    };
    messages.iter().filter_map(first).collect()
}

pub fn guests() -> Schema {
    models! { struct Guest { #[column(primary_key)] id: i32, age: i32, note: Option<String> } }
}

pub fn adults() -> Schema {
    models! { struct Guest { #[column(primary_key)] id: i32, #[constraint(check = age >= 18)] age: i32, note: Option<String> } }
}
