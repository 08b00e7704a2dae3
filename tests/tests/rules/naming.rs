//! Deployed databases hold these names. A change that fails here is a break.

use constraints::{Model, SqlType, schema};

use crate::oracle::Oracle;

fn constraint_names<M: Model>() -> Vec<String> {
    let mut names: Vec<String> =
        M::messages().filter_map(|it| it.constraint().map(str::to_owned)).collect();
    names.dedup();
    names
}

#[derive(SqlType)]
enum Level {
    Low,
    High,
}

#[derive(Model)]
#[model(table = "t")]
#[constraint(check = a > 0, check = a < 1_000, check = b < a, check = level != Level::High)]
#[constraint(unique(b, a), unique(b, a, condition = a > 5), exclude(overlaps(a..b)))]
#[constraint(foreign_key(b, references = Self), frozen(b, a), frozen(condition = a == 1), transition = new.a >= old.a)]
struct Written {
    #[column(primary_key)]
    a: i32,
    b: i32,
    level: Level,
}

#[derive(Model)]
#[model(table = "t")]
#[constraint(transition = (new.a) >= (old.a), message = "Reworded.")]
#[constraint(frozen(condition = a == 1))]
#[constraint(frozen(b, a), exclude(overlaps(a..b)), unique(b, a, condition = (a > 5)), unique(b, a))]
#[constraint(check = level != Level::High, check = (b < a))]
struct Rewritten {
    level: Level,
    #[constraint(foreign_key(references = Rewritten))]
    b: i32,
    #[constraint(check = a < 10 * 100, check = a > 0x0)]
    #[column(primary_key)]
    a: i32,
}

#[test]
fn default_names_are_frozen() {
    assert_eq!(
        constraint_names::<Written>(),
        [
            "t_a_29a5e41b_check",
            "t_a_7e50c660_check",
            "t_a_b_check",
            "t_a_b_excl",
            "t_a_b_frozen",
            "t_a_transition",
            "t_b_a_1f7b3963_key",
            "t_b_a_a4865887_key",
            "t_b_fkey",
            "t_frozen",
            "t_level_7184ee7f_check",
            "t_level_check",
            "t_pkey"
        ]
    );
}

#[test]
fn reordering_and_reformatting_change_no_name() {
    assert_eq!(constraint_names::<Rewritten>(), constraint_names::<Written>());
}

#[tokio::test]
async fn long_names_fit_and_stay_apart() {
    #[derive(Model)]
    #[model(table = "a_table_with_a_name_that_is_long_enough_to_leave_no_room_ééé")]
    struct Long {
        #[constraint(check = first > 0, unique, frozen)]
        first: i32,
        #[constraint(check = second > 0, unique, frozen)]
        second: i32,
    }
    let names = constraint_names::<Long>();
    assert!(names.len() == 6 && names.iter().all(|name| name.len() <= 63), "{names:?}");
    assert_eq!(names[0], "a_table_with_a_name_that_is_long_enough_to_leav_a39edee6_frozen");
    let oracle = Oracle::new(schema![Long]).await;
    let insert = |values| format!("INSERT INTO {} VALUES {values}", Long::TABLE);
    assert_eq!(oracle.refusal(&insert("(1, 0)")).await.fields(), ["second"]);
    assert_eq!(oracle.refusal(&insert("(1, 1), (1, 2)")).await.fields(), ["first"]);
}

#[test]
fn foreign_keys_on_the_same_columns_keep_their_released_names() {
    #[derive(Model)]
    #[model(schema = "club")]
    struct Squad {
        #[column(primary_key)]
        club: i32,
        #[column(primary_key)]
        id: i32,
    }

    #[derive(Model)]
    #[constraint(foreign_key(club, squad, references = Squad))]
    #[constraint(foreign_key(club, squad, references = Squad, on_delete = set_null(squad), on_update = cascade, deferred))]
    #[constraint(foreign_key(club, squad, references = Squad, on_delete = restrict, on_update = set_null))]
    #[allow(clippy::duplicated_attributes, reason = "the keys differ in their actions")]
    struct Coach {
        club: Option<i32>,
        squad: Option<i32>,
    }

    let rules = Coach::messages().filter(|it| !it.is_conflict());
    let names: Vec<String> = rules.filter_map(|it| it.constraint().map(str::to_owned)).collect();
    assert_eq!(
        names,
        [
            "coach_club_squad_0d907017_fkey",
            "coach_club_squad_6d90dbac_fkey",
            "coach_club_squad_e8e19adc_fkey"
        ]
    );
}
