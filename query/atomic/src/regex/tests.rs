//! The syntax, and the agreement of the engines.

use fastrand::Rng;

use super::*;

fn no_limit() -> Result<()> {
    Ok(())
}

#[test]
fn matches_by_the_rules_of_xpath() {
    for (pattern, flags, text, expected) in [
        ("^[a-z-[aeiou]]+$", "", "xyz", true),
        ("[A-Z-[OI]]", "i", "o", false),
        ("[^Q]", "i", "q", false),
        (r"\p{Lu}", "i", "m", false),
        (r"^\p{IsGreekandCoptic}\P{IsBasicLatin}\p{Zl}$", "", "αé\u{2028}", true),
        (r"^\i\c*$", "", "a:b-1", true),
        (r"\w", "", "_ -", false),
        ("a.b", "", "a\rb", false),
        ("a.b", "s", "a\nb", true),
        ("a$", "", "a\n", false),
        ("a$", "m", "a\n", true),
        ("^$", "m", "a\n", false),
        (r"a\ s [ ]", "x", "a  ", true),
        ("A.[", "qi", "a.[", true),
        (r"([md])u\1", "i", "Mum", true),
        (r"^(a)?b\1$", "", "b", true),
        (r"^(a)\11$", "", "aa1", true),
        ("a{2147483647}", "", "aaa", false),
        ("^(a?){2147483647}$", "", "aaa", true),
        (r"^(^|a){2}()\2$", "", "a", true),
        ("^kırmızı$", "i", "KIRMIZI", true),
        ("^[h-j]$", "i", "ı", true),
        ("[^ı]", "i", "Ii", false),
        (r"(ı)\1", "i", "ıI", true),
        ("i", "i", "İ", false),
        ("ϑ", "i", "ϴ", false),
        ("^ſk$", "qi", "^S\u{212A}$", true),
    ] {
        let regex = Regex::cached(pattern, flags).unwrap();
        assert_eq!(regex.is_match(text, &no_limit).unwrap(), expected, "{pattern}");
    }
}

#[test]
fn rejects_what_xpath_does_not_have() {
    let deep = "(".repeat(10_000);
    for bad in
        ["(", "a)", "[]", "[b-a]", "[a--b]", "a{2,1}", "a**", "}", r"\b", r"(a\1)", "(?=a)", r"\p{IsNone}", &deep]
    {
        assert!(Regex::new(bad, "").is_err_and(|error| error.is("FORX0002")), "{bad}");
    }
    assert!(Regex::new("a", "g").is_err_and(|error| error.is("FORX0001")));
}

#[test]
fn a_loop_ends_at_a_turn_that_matches_nothing() {
    let found = Regex::new("b(.*?a?b*)*", "").unwrap().find("baac", 0, true, &no_limit).unwrap().unwrap();
    assert_eq!((found.group(0), found.group(1)), (Some(0..3), Some(3..3)));
}

#[test]
fn counts_too_large_for_the_automaton_need_no_exponential_search() {
    let words = "ab cd Übermäßigkeitsverordnungsentwurf ".repeat(20);
    for pattern in [r"^(\w{1,100}\s?)+$", r"^(\p{L}{1,300} ?){1,}$"] {
        let regex = Regex::new(pattern, "").unwrap();
        assert!(regex.automaton.is_none());
        assert!(regex.is_match(&words, &no_limit).unwrap());
        assert!(!regex.is_match(&format!("{words}!"), &no_limit).unwrap());
    }
}

fn random_pattern(random: &mut Rng, depth: u32) -> String {
    let piece = |random: &mut Rng| {
        let atom = match random.u8(..3) {
            0 if depth > 0 => format!("({}{})", ["", "", "?:"][random.usize(..3)], random_pattern(random, depth - 1)),
            _ => random.choice(["a", "a", "b", "b", "é", ".", "[ab]", "[^a]", r"\s", "^", "$"]).unwrap().into(),
        };
        match random.choice(["?", "*", "+", "{2}", "{0}", "{0,2}", "{1,3}", "{2,}"]).filter(|_| random.bool()) {
            Some(quantifier) => atom + quantifier + ["", "", "?"][random.usize(..3)],
            None => atom,
        }
    };
    let branch = |random: &mut Rng| (0..random.u8(..4)).map(|_| piece(random)).collect::<String>();
    (0..random.choice([1, 1, 2, 3]).unwrap()).map(|_| branch(random)).collect::<Vec<_>>().join("|")
}

#[test]
fn every_engine_finds_the_same_match_and_groups() {
    let (mut random, mut by_automaton) = (Rng::with_seed(1), 0);
    for _ in 0..std::env::var("PROPERTY_SEEDS").map_or(20, |seeds| seeds.parse().unwrap()) * 100 {
        let (pattern, flags) = (random_pattern(&mut random, 2), random.choice(["", "", "m", "s", "i"]).unwrap());
        let regex = Regex::new(&pattern, flags).unwrap();
        for _ in 0..8 {
            let text: String =
                (0..random.u8(..7)).map(|_| random.choice(['a', 'a', 'b', 'b', 'É', 'é', '\n']).unwrap()).collect();
            let from = text.floor_char_boundary(random.usize(..3));
            let case = format!("{pattern} with flags '{flags}' in {text:?} from {from}");
            let backtracked = regex.program.find_within(100_000, &text, from, &no_limit).unwrap();
            assert_eq!(
                regex.program.find_within(0, &text, from, &no_limit).unwrap(),
                backtracked,
                "breadth first: {case}"
            );
            assert_eq!(regex.find(&text, from, true, &no_limit).unwrap(), backtracked, "{case}");
            let range = |found: Option<Match>| found.map(|found| found.range);
            by_automaton += usize::from(regex.automaton.is_some() && !regex.has_empty_turns && backtracked.is_some());
            assert!(from > 0 || regex.is_match(&text, &no_limit).unwrap() == backtracked.is_some(), "{case}");
            assert_eq!(range(regex.find(&text, from, false, &no_limit).unwrap()), range(backtracked), "{case}");
        }
    }
    assert!(by_automaton > 1000, "{by_automaton}");
}

#[test]
fn backtracking_can_be_stopped() {
    let regex = Regex::new(r"^(a+)+\1b", "").unwrap();
    let stop = || Err(Error::new("XPDY0130", "stopped"));
    assert_eq!(regex.is_match(&"a".repeat(60), &stop).unwrap_err().message(), "stopped");
}
