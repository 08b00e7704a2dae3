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

#[test]
fn types_comments_indexes_and_partitions_are_described() {
    #[derive(constraints::SqlType)]
    #[sql_type(native = "mood", schema = "app")]
    enum Mood {
        Sad,
        Fine,
    }

    #[derive(constraints::SqlType)]
    #[sql_type(domain = "percent")]
    #[constraint(check = self <= 100)]
    struct Percent(i32);

    let schema = models! {
        #[model(comment = "# Of <all> time", partition_by = range(year), index(desc(score), name = "best"))]
        #[model(partition(name = "early", from = minvalue, to = 2000))]
        #[constraint(primary_key(year, moods, deferrable))]
        struct Review { year: i32, moods: Vec<Mood>, #[column(comment = "a | b\nc")] score: Percent }
    };
    let folder = Folder::new();
    folder.generate(&schema, "start", &[]);
    folder.run("doc").says(
        0,
        &[
            "app_mood[] moods PK\n",
            "\n\\# Of \\<all\\> time\n",
            "| yes |  | a \\| b c |\n",
            "- A row is identified by `year` and `moods`. A transaction may defer the check.",
            "- On `score` descending. (`best`)\n",
            "- `early` holds the rows from the least to before `2000`.\n",
            "- `app.mood` is one of `sad` or `fine`.\n",
            "- `percent` is `integer`.\n  - Value must be at most 100. (`percent_check`)\n",
        ],
    );
}
