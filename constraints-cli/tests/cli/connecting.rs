//! Where the URL comes from, and what a wrong one gets.

use std::io::{Read, Write};
use std::net::TcpListener;

use constraints_tests::Database;

use crate::user::{Ended, Folder, PASSWORD, User, guests, rows};

#[test]
fn a_wrong_url_gets_one_line_without_its_password() {
    let folder = Folder::new();
    // The folder holds no socket, so nothing is reached even if one of these were accepted.
    let host = folder.path().display().to_string().replace('/', "%2F");
    let cases = [
        (format!("mysql://a:{PASSWORD}@{host}/d"), 2, "no PostgreSQL URL"),
        (format!("a:{PASSWORD}@{host}/d"), 2, "no PostgreSQL URL"),
        (format!("postgres://{host}:{PASSWORD}/d"), 2, "port"),
        (format!("postgres://{host}:12/{PASSWORD}@{host}/d"), 2, "%2F"),
        (format!("postgres://{host}:12?{PASSWORD}=x@{host}/d"), 2, "%3F"),
        (format!("postgres://{host}/d?password=a&{PASSWORD}=b"), 2, "unknown parameter"),
        (format!("postgres://a:{PASSWORD}@{host}/d?sslmod=require"), 2, "\"sslmod\""),
        (format!("postgres://a:{PASSWORD}@{host}/d?sslmode=yes"), 2, "unknown sslmode"),
        (format!("postgres://a:x@{PASSWORD}@{host}/d"), 3, "No such file"),
        (String::new(), 2, "is empty"),
    ];
    for (url, code, cause) in cases {
        folder.run(&format!("status --database-url={url}")).says_in_one_line(code, cause);
    }
    folder
        .run(&format!("status postgres://a:{PASSWORD}@{host}/d"))
        .says_in_one_line(2, "--database-url");
    Ended::of(folder.command("status --help").env("DATABASE_URL", PASSWORD)).says(0, &["--check"]);
    folder.put(".env", "");
    let report = folder.run("status --format json").says(2, &["no DATABASE_URL"]).json();
    assert_eq!(report["status"], "usage");
}

#[tokio::test]
async fn a_missing_database_or_privilege_and_another_encoding_are_named() {
    let user = User::with_role("cli_stranger", Database::new().await, false).await;
    user.folder.generate(&guests(), "start", &[]);
    user.run("migrate").says_in_one_line(3, "permission denied for schema public");
    let at =
        |name: &str| user.folder.run(&format!("status --database-url {}&dbname={name}", user.url));
    at("absent").says_in_one_line(3, "database \"absent\" does not exist");

    let (admin, name) = (user.database.connect().await, format!("latin_{}", std::process::id()));
    rows(
        &admin,
        &format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'"),
    )
    .await;
    let ended = at(&name);
    rows(&admin, &format!("DROP DATABASE {name} WITH (FORCE)")).await;
    ended.says_in_one_line(3, "LATIN1; only UTF8");
}

/// The tests have no old server, so this one only greets as one does.
#[test]
fn an_old_server_and_a_silent_one_are_named() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url =
        format!("postgres://a:{PASSWORD}@{}/d?sslmode=disable", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        assert!(stream.read(&mut [0; 512]).unwrap() > 0);
        stream
            .write_all(b"R\0\0\0\x08\0\0\0\0S\0\0\0\x18server_version\x0014.9\0Z\0\0\0\x05I")
            .unwrap();
        _ = stream.read_to_end(&mut Vec::new());
        listener
    });
    let folder = Folder::new();
    folder
        .run(&format!("status --database-url {url}"))
        .says_in_one_line(3, "PostgreSQL 14.9; 15 or later");
    let _silent = server.join().unwrap();
    folder
        .run(&format!("status --database-url {url}&connect_timeout=1"))
        .says_in_one_line(3, "no answer in 1s");
}

#[tokio::test]
async fn a_dot_env_is_read_as_people_save_it() {
    let User { folder, url, database: _database, .. } = User::new().await;
    let plain =
        format!("# Café\r\nNAME=Ada's app\r\nDATABASE_URL={url} \r\nDATABASE_URL_TEST=it's\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let files = [
        plain.clone().into_bytes(),
        plain.replace("\r\n", "\r").into_bytes(),
        plain.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{plain}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{plain}"), u16::to_be_bytes),
        utf16(&plain, u16::to_le_bytes),
        format!("\u{feff}DATABASE_URL='{url}'").into_bytes(),
        format!("  export DATABASE_URL = \"{url}\" # local\n").into_bytes(),
        format!("BASE={url}\nDATABASE_URL=${{BASE}}\n").into_bytes(),
    ];
    for file in files {
        folder.put(".env", file);
        folder.run("status").says(0, &["0 pending"]);
    }
    Ended::of(folder.command("status --migrations .").current_dir(folder.migrations()))
        .says(0, &[]);

    folder.put(".env", format!("DATABASE_URL={url}\nDATABASE_URL={url}&dbname=other"));
    folder.run("status").says_in_one_line(2, "line 2 gives DATABASE_URL a second value");
    folder.put(".env", format!("\nDATABASE_URL=\"{url}"));
    folder.run("status").says_in_one_line(2, "line 2 cannot be read");
    Ended::of(folder.command("status").env("DATABASE_URL", &url)).says(0, &[]);
    Ended::of(folder.command(&format!("status --database-url {url}")).env("DATABASE_URL", "x"))
        .says(0, &[]);
}
