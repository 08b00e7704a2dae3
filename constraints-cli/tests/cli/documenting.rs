//! `doc`.

use crate::user::{Folder, models};

fn hotel() -> Folder {
    let folder = Folder::new();
    let schema = models! {
        #[model(table = "the \"guest\"")]
        struct Guest {
            #[column(primary_key, identity)] id: i64,
            #[constraint(unique, name = "one_mail")] email: String,
            #[constraint(check = age >= 18, name = "adult")] age: i32,
            #[column(default = "a|`b")] note: Option<String>,
        }
        #[constraint(foreign_key(guest_id, references = Guest(id), on_delete = cascade), name = "by")]
        #[constraint(check = sql("pk % 2 = 0"), name = "even")]
        #[constraint(check = mark != "<b>*", name = "plain")]
        struct Stay { #[column(primary_key)] pk: i32, guest_id: Option<i64>, mark: String }
    };
    folder.generate(&schema, "start", &[]);
    folder
}

#[test]
fn the_page_has_tables_rules_in_words_and_a_diagram_without_a_database() {
    hotel().run("doc").says(
        0,
        &[
            "```mermaid\nerDiagram\n    \"stay\" {\n        integer _pk PK \"pk\"\n        bigint guest_id FK\n    }\n",
            "    \"the _guest_\" |o--o{ \"stay\" : \"guest_id\"\n",
            "## the \"guest\"\n",
            "| `id` | `bigint` | yes | the next number |  |\n",
            "| `note` | `text` |  | `` 'a\\|`b' `` |  |\n",
            "- Age must be at least 18. (`adult`)\n",
            "- No two rows have the same `email`. (`one_mail`)\n",
            "- `guest_id` must match `id` of a row in `the \"guest\"`. Deleting that row deletes this one. (`by`)\n",
            "pk % 2 = 0` must hold. (`even`)\n",
            "- Mark must not be \"\\<b\\>\\*\". (`plain`)\n",
        ],
    );
}

#[test]
fn only_an_earlier_page_is_overwritten() {
    let folder = hotel();
    folder.put("README.md", "Mine.");
    folder.run("doc --out README.md").says_in_one_line(2, "was not written by `doc`");
    for _ in 0..2 {
        folder.run("doc --out docs/schema.md").says(0, &["wrote docs/schema.md"]);
    }
    assert_eq!(
        std::fs::read_to_string(folder.path().join("docs/schema.md")).unwrap(),
        folder.run("doc").out
    );
}
