use constraints::Model;

macro_rules! doubled {
    ([$($rule:tt)*]) => {
        #[derive(Model)]
        #[constraint(check = $($rule)*)]
        struct Person {
            adult: bool,
        }
    };
    ([$($rule:tt)*] $once:tt $($more:tt)*) => {
        doubled!([$($rule)* || $($rule)*] $($more)*);
    };
}

doubled!([adult] 1 2 3 4 5 6 7 8 9 10 11 12);

fn main() {}
