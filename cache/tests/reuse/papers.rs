//! The papers' worked examples, and each kind of containment and overlap.

use scrubjay_joins::Reuse::{self, Contained, Exact, Overlap};

use crate::harness::{Session, strings};

const SCRATCH: Reuse = Reuse::None;

/// The shape of Weigel and Schulz's Fig. 2, with ids.
const PEOPLE: &str = "<people>\
    <person id='1'><name>Smith</name><profile><edu/><sex>male</sex></profile></person>\
    <person id='2'><name>Lee</name><profile><edu/><sex>female</sex></profile></person>\
    <person id='3'><name>Lee</name><profile><sex>female</sex></profile></person>\
    <person id='4'><name>Lee</name><gender>female</gender></person></people>";

#[test]
fn weigel_schulz_sex_comes_from_an_intermediate_result_and_gender_from_scratch() {
    let session = Session::new(PEOPLE);
    session.expect("//person[name][.//sex contains text 'female'][.//edu]/@id", "2", SCRATCH);
    let new = "//person[name contains text 'Lee'][.//(gender | sex) contains text 'female']/@id";
    let (read, report) = session.intermediates_read(new);
    // Person 3 has no `edu`, so no final result of the first query holds it.
    assert_eq!(read, ["/people/person[profile/sex contains text \"female\"]"]);
    let steps = &report.explanations.as_ref().unwrap()[0].steps;
    assert!(steps.iter().any(|step| step.path.ends_with("gender") && step.intermediate.is_none()));
    assert!(!steps.iter().any(|step| step.path.ends_with("sex")));
    assert_eq!(report.reuse(), Overlap);
    assert!((1..100).contains(&report.support()));
    session.expect(new, "2 3 4", Exact);
}

#[test]
fn weigel_schulz_result_paths_split_between_the_cache_and_scratch() {
    let session = Session::new(PEOPLE);
    session.expect("//person[name = 'Lee']/profile/sex[. = 'female']", "female female", SCRATCH);
    session.expect("//person[name = 'Lee']/gender", "female", Contained);
    let session = Session::new(PEOPLE);
    session.expect("//sex[. = 'female']", "female female", SCRATCH);
    session.expect("//(sex | gender)[. = 'female']", "female female female", Overlap);
}

#[test]
fn weigel_schulz_keywords_are_the_remainder_of_a_query_without_them() {
    let session = Session::new(PEOPLE);
    session.put("doc", &PEOPLE.replace("</people>", "<person id='5'><name>Lee</name></person></people>"));
    session.expect("//person[name][.//sex or .//gender]/@id", "1 2 3 4", SCRATCH);
    session.expect(
        "//person[name contains text 'lee'][.//*[self::sex or self::gender] contains text 'female']/@id",
        "2 3 4",
        Contained,
    );
}

#[test]
fn mandhani_suciu_a_view_answers_a_query_with_narrower_predicates() {
    let session = Session::new(
        "<a><u v='1'><w/></u><b><x><y><z/></y></x><p><q><r/></q></p><c>1</c></b>\
         <b><x><k><y/></k></x><p><r/></p><c>2</c></b><b><x><y/></x><c>3</c></b></a>",
    );
    session.expect("/a[u[@v]/w]/b[x//y][p//r]", "1 2", SCRATCH);
    session.expect("/a[u[w]/@v]/b[x/y//z][p/q/r]/c", "1", Contained);
}

#[test]
fn mandhani_suciu_normal_form_ignores_order_and_nesting() {
    let session = Session::new("<a><p/><q/><b><x><y/><z/></x>1</b><b><x><y/></x>2</b><b><x><z/></x>3</b></a>");
    session.expect("/a[q][p]/b[x[z]/y]", "1", SCRATCH);
    session.expect("/a[p][q]/b[x[y][z]]", "1", Exact);
}

#[test]
fn mandhani_suciu_every_containing_predicate_serves() {
    let xml = "<a><b><x><y><z/></y></x>1</b><b><x><y/></x>2</b><b><x><z/></x>3</b><b><y><z/></y>4</b><b>5</b></a>";
    for (wider, expected) in [
        ("x", "1 2 3"),
        ("x/y", "1 2"),
        ("x//y", "1 2"),
        ("x//z", "1 3"),
        (".//y", "1 2 4"),
        (".//y//z", "1 4"),
        (".//z", "1 3 4"),
    ] {
        let session = Session::new(xml);
        session.expect(&format!("/a/b[{wider}]"), expected, SCRATCH);
        // A predicate that spans several paths leaves an intermediate result of each, and one may be the query itself.
        let mut report = Default::default();
        assert_eq!(strings(&session.items("/a/b[x/y//z]", &mut report).unwrap()), ["1"]);
        assert!(report.reuse() >= Contained, "{wider}");
    }
}

#[test]
fn mandhani_suciu_lookup_passes_over_a_view_with_a_tighter_bound() {
    let session = Session::new(
        "<a><b y='str'><w><x/></w><z>150</z><c>1</c></b><b y='str'><w><x/></w><z>250</z><c>2</c></b>\
         <b y='str'><w/><z>300</z><c>3</c></b><b y='no'><w/><z>50</z><c>4</c></b><b y='str'><c>5</c></b></a>",
    );
    session.expect("/a/b[z]/c", "1 2 3 4", SCRATCH);
    session.expect("/a/b[@y = 'str'][z > 200]/c", "2 3", Contained);
    session.expect("/a/b[w][@y = 'str']/c", "1 2 3", Contained);
    let query = "/a/b[w[x]][@y = 'str'][z > 100]/c";
    let (read, report) = session.intermediates_read(query);
    assert_eq!(report.reuse(), Contained);
    assert!(read[0].contains("[w]") && read[0].contains("str") && !read.concat().contains("200"), "{read:?}");
    session.expect(query, "1 2", Exact);
}

const BOOKS: &str = "<bib>\
    <book id='1'><title><java/></title><author><lee/></author><p>40</p><d>gold ring</d></book>\
    <book id='2'><title><java/></title><p>70</p><d>old gold</d></book>\
    <book id='3'><note><java/></note><author><lee/></author><p>120</p><d>tin ring</d></book>\
    <book id='4'><title/><author/><p>3</p><p>200</p><d>golden</d></book>\
    <book id='5'><p>7</p><d>lead</d></book></bib>";

/// Asserts that `second` has this answer and reuse, when only `first` has run before it.
#[track_caller]
fn after(first: &str, second: &str, expected: &str, reuse: Reuse) {
    let session = Session::new(BOOKS);
    session.items(first, &mut Default::default()).unwrap();
    session.expect(&format!("{second}/@id"), expected, reuse);
}

#[test]
fn maximal_patterns_all_four_rewritings_work() {
    after("//book[title/java]/@id", "/bib/book[title[java]]", "1 2", Exact);
    after("//book[title/java]", "//book[title/java][author/lee]", "1", Contained);
    after("//book[*/java]", "//book[title/java]", "1 2", Contained);
    after("//book[.//java]", "//book[title/java][author/lee]", "1", Contained);
}

#[test]
fn a_narrower_test_starts_from_a_wider_one() {
    after("//book[p > 50]", "//book[p > 100]", "3 4", Contained);
    after("//book[p > 50]", "//book[p = 70]", "2", Contained);
    after("//book[p < 100]", "//book[p = 70]", "2", Contained);
    after("//book[note or author]", "//book[author]", "1 3 4", Contained);
    after("//book[not(title/java)]", "//book[not(title)]", "3 5", Contained);
    after("//book[d contains text 'gold']", "//book[d contains text 'Gold' ftand 'ring']", "1", Contained);
    after("//book[d contains text 'old' ftor 'tin']", "//book[d contains text 'tin']", "3", Contained);
    after("//book[contains(d, 'old')]", "//book[contains(d, 'gold')]", "1 2 4", Contained);
    after("//book[count(*) > 2]", "//book[count(*) > 4]", "4", Contained);
}

#[test]
fn a_child_path_starts_from_a_descendant_one_where_its_last_level_is_certain() {
    let session =
        Session::new("<r><i><a><b><c/></b></a>1</i><i><a><c/></a>2</i><i><a/>3</i><i><a><b><c/></b></a>4</i></r>");
    session.expect("//i[a//c]", "1 2 4", SCRATCH);
    session.expect("//i[a/b/c]", "1 4", Contained);
}

#[test]
fn work_beyond_the_intermediates_makes_an_answer_contained_and_not_exact() {
    let session = Session::new(BOOKS);
    session.expect("//book[p > 100]/@id", "3 4", SCRATCH);
    session.expect("count(/bib/book[p > 100]/@id)", "2", Exact);
    session.expect("//book[p > 100]/@id ! (. * 2)", "6 8", Contained);
    session.expect("//book[p > 100]/preceding-sibling::*[1]/@id", "2 3", Contained);
}

#[test]
fn a_wider_test_does_not_start_from_a_narrower_one() {
    after("//book[p > 100]", "//book[p > 50]", "2 3 4", SCRATCH);
    after("//book[p > 70]", "//book[p >= 70]", "2 3 4", SCRATCH);
    after("//book[not(title)]", "//book[not(title/java)]", "3 4 5", Overlap);
}

#[test]
fn two_comparisons_may_be_met_by_two_nodes() {
    after("//book[p[. > 5 and . < 9]]", "//book[p > 5][p < 9]", "4 5", Overlap);
    after("//book[p > 5][p < 9]", "//book[p[. > 5 and . < 9]]", "5", Contained);
}

#[test]
fn a_branch_serves_at_any_level_and_intermediates_combine() {
    after("//title[java]", "//book[title[java] or note]", "1 2 3", Overlap);
    let session = Session::new(BOOKS);
    session.expect("//book[p > 50]/@id", "2 3 4", SCRATCH);
    session.expect("//book[author]/@id", "1 3 4", SCRATCH);
    let (read, report) = session.intermediates_read("//book[author][p > 50]");
    assert_eq!((read.len(), report.reuse(), report.support()), (2, Contained, 100));
}

#[test]
fn an_opaque_predicate_is_a_constraint_like_any_other() {
    after("//book[matches(d, '^g')]/@id", "/bib/book[fn:matches(d, \"^g\")]", "1 4", Exact);
    after("//book[matches(d, '^g')]", "//book[author/lee][matches(d, '^g')]", "1", Contained);
    after("//book[matches(d, '^g')]", "//book[matches(d, '^g')][author/lee]", "1", Contained);
    after("//book[matches(d, '^g')]", "//book[matches(d, '^o')]", "2", SCRATCH);
}

#[test]
fn reading_back_its_own_intermediates_is_no_reuse() {
    Session::new(BOOKS).expect("(//book[p > 50] | //book[p > 100][author])/@id", "2 3 4", SCRATCH);
}

#[test]
fn a_write_leaves_the_other_segments_intermediates_in_use() {
    let session = Session::new(BOOKS);
    session.expect("//book[p > 100]/@id", "3 4", SCRATCH);
    session.put("more", "<bib><book id='6'><p>500</p></book><book id='7'><p>1</p></book></bib>");
    session.expect("//book[p > 100]/@id", "3 4 6", Overlap);
    session.put("more", "<other/>");
    session.expect("//book[p > 100]/@id", "3 4", Exact);
}

#[test]
fn keys_as_deep_as_a_very_deep_document_fit_on_a_small_stack() {
    let xml = format!("{}<a k='1'/><a/>{}", "<a><a k='0'/>".repeat(3000), "</a>".repeat(3000));
    let run = move || {
        let session = Session::new(&xml);
        let report = session.expect("count(//a[.//a/@k = 1]//a[not(@k)])", "3000", SCRATCH);
        assert_eq!(report.patterns, 1);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn schema_hits_are_retained_and_stay_small_on_recursive_data() {
    let xml = (0..9).fold("<l/>".to_owned(), |inner, _| format!("<a>{inner}<b/></a><b>{inner}</b>"));
    let session = Session::new(&format!("<r>{xml}</r>"));
    let query = "count(//*[*][*]//*[*])";
    let retained = |query| session.intermediates_read(query).1.explanations.unwrap()[0].schema_hits_retained;
    assert!(!retained(query));
    assert!(retained("//*[*][*]//*[*]"));
    session.expect(query, "1022", Exact);
}
