use constraints::{Model, Param, Violation};
use fluent_bundle::{FluentArgs, FluentBundle, FluentResource, FluentValue};

const ENGLISH: &str = "
field-first = The first seat
field-last = the last seat
field-name = The name
field-note = The note
field-size = The size
field-title = The title
or = or
less_than = { $subject } must come before { $max }.
one_of = { $subject } must be { $values }.
not_blank = { $subject } cannot be blank.
max_characters = { $subject } can have { $max ->
    [one] only one character
   *[other] up to { $max } characters
}.
";

const POLISH: &str = "
field-first = Pierwsze miejsce
field-last = ostatnie miejsce
field-name = Nazwa
field-note = Uwaga
field-size = Rozmiar
field-title = Tytuł
or = lub
less_than = { $subject } musi poprzedzać { $max }.
one_of = { $subject }: wybierz { $values }.
not_blank = { $subject }: wpisz coś.
max_characters = { $subject } może mieć najwyżej { $max ->
    [one] jeden znak
    [few] { $max } znaki
   *[many] { $max } znaków
}.
";

struct Language(FluentBundle<FluentResource>);

impl Language {
    fn new(tag: &str, source: &str) -> Self {
        let mut bundle = FluentBundle::new(vec![tag.parse().unwrap()]);
        bundle.set_use_isolating(false);
        bundle.add_resource(FluentResource::try_new(source.to_owned()).unwrap()).unwrap();
        Self(bundle)
    }

    fn text(&self, name: &str, args: Option<&FluentArgs<'_>>) -> String {
        let (pattern, mut errors) =
            (self.0.get_message(name).unwrap().value().unwrap(), Vec::new());
        let text = self.0.format_pattern(pattern, args, &mut errors).into_owned();
        assert_eq!(errors, []);
        text
    }

    fn words(&self, param: &Param) -> String {
        match param {
            Param::Number(text) | Param::Text(text) => text.clone(),
            Param::Field(field) => self.text(&format!("field-{field}"), None),
            Param::List(items) => {
                let items: Vec<_> = items.iter().map(|it| self.words(it)).collect();
                items.join(&format!(" {} ", self.text("or", None)))
            }
            _ => unreachable!(),
        }
    }

    fn translate(&self, violation: &Violation) -> String {
        let (mut args, mut kinds) = (FluentArgs::new(), vec![violation.kind().to_owned()]);
        for (name, param) in violation.params() {
            match &param {
                Param::List(all) if name == "kinds" => {
                    kinds = all.iter().map(|it| self.words(it)).collect()
                }
                Param::Number(digits) => {
                    args.set(name, FluentValue::try_number(digits).into_owned())
                }
                param => args.set(name, self.words(param)),
            }
        }
        kinds.iter().map(|kind| self.text(kind, Some(&args))).collect::<Vec<_>>().join(" ")
    }
}

#[test]
fn kinds_and_parameters_are_enough_for_fluent() {
    #[derive(Model)]
    #[constraint(check = first < last)]
    struct Block {
        #[column(varchar = 1)]
        name: String,
        #[constraint(check = note.chars().count() <= 22)]
        note: String,
        #[constraint(check = ["S", "L"].contains(&size), message = "Pick a size.")]
        size: String,
        #[constraint(check = !title.trim().is_empty() && title.chars().count() < 13)]
        title: String,
        first: i32,
        last: i32,
    }

    let [name, note, size, title] = std::array::from_fn(|_| "secret".repeat(5));
    let refused = Block { name, note, size, title, first: 2, last: 1 }.validate().unwrap_err();
    let translated = |language: Language| -> Vec<String> {
        refused.for_form().iter().map(|it| language.translate(it)).collect()
    };
    let english = [
        "The name can have only one character.",
        "The first seat must come before the last seat.",
        "The note can have up to 22 characters.",
        "The size must be S or L.",
        "The title cannot be blank. The title can have up to 12 characters.",
    ];
    assert_eq!(translated(Language::new("en", ENGLISH)), english);
    let polish = [
        "Nazwa może mieć najwyżej jeden znak.",
        "Pierwsze miejsce musi poprzedzać ostatnie miejsce.",
        "Uwaga może mieć najwyżej 22 znaki.",
        "Rozmiar: wybierz S lub L.",
        "Tytuł: wpisz coś. Tytuł może mieć najwyżej 12 znaków.",
    ];
    assert_eq!(translated(Language::new("pl", POLISH)), polish);
}
