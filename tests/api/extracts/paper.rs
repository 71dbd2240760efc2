//! The examples of Xu's "The Framework of an XML Semantic Caching System" (2005).

use scrubjay::Query;

use super::Fixture;

/// The paper's document, made well-formed.
const PATHWAY: &str = "<Pathway name='PA1'>\
    <Reaction name='RE1'><Enzymes><Protein name='PR1' EC='1.0.0.1'/><RNA name='RN1'/></Enzymes></Reaction>\
    <Reaction name='RE2'><RNA name='RN2'/></Reaction>\
    </Pathway>";

/// A tree with the relations that the text gives for its figure 3: two nodes match `b`, and the one that
/// matches `c` lies below a `d`.
const FIGURE: &str = "<a><b>2</b><b>3</b><e>4</e><d><f>6</f><f>7</f><c>8</c></d><d><f>10</f></d></a>";

#[test]
fn the_paths_to_cached_results_answer_a_query_that_the_results_alone_cannot() {
    let cached = Fixture::of(PATHWAY, &["//RNA"]);
    let with_paths = r#"<Pathway><Reaction><Enzymes><RNA name="RN1"/></Enzymes></Reaction><Reaction><RNA name="RN2"/></Reaction></Pathway>"#;
    assert_eq!(cached.trees(), [with_paths]);
    cached
        .covers(&["//RNA", "/Pathway/Reaction/RNA", "//Enzymes/RNA/@name"])
        .refuses(&["//Protein", "//Reaction/@name"]);
    assert_eq!(crate::strings(cached.extract.database().query("/Pathway/Reaction/RNA/@name")), ["RN2"]);
}

#[test]
fn a_pattern_stands_for_the_minimal_tree_of_its_embeddings() {
    let cached = Fixture::of(FIGURE, &["/a[.//c]/b"]);
    assert_eq!(cached.trees(), ["<a><b>2</b><b>3</b><d><c/></d></a>"]);
    // Example 4.8: the `d` is in no embedding of the pattern, but is an ancestor of a node that is.
    cached.covers(&["/a[d/c]/b", "/a[*/c]/b", "count(/a[b]//c)"]).refuses(&["/a[d/f]/b", "/a[b]//c"]);
}

#[test]
fn patterns_together_answer_what_none_does_alone() {
    let document = PATHWAY.replace("</Pathway>", "<Reaction><Enzymes><Protein/></Enzymes></Reaction></Pathway>");
    let (patterns, query) = (["//RNA", "//Protein"], "//Enzymes[Protein]/RNA");
    patterns.iter().for_each(|pattern| _ = Fixture::of(&document, &[pattern]).refuses(&[query]));
    Fixture::of(&document, &patterns).covers(&[query]);
}

#[test]
fn adding_merges_and_removing_prunes() {
    let cached = Fixture::of(PATHWAY, &["//Protein/@EC"]);
    let alone = cached.trees();
    cached.extract.add([&Query::new("//RNA")]).unwrap();
    assert_eq!(cached.trees(), Fixture::of(PATHWAY, &["//RNA", "//Protein/@EC"]).trees());
    assert!(cached.trees()[0].contains(r#"<Enzymes><Protein EC="1.0.0.1"/><RNA name="RN1"/></Enzymes>"#));
    assert!(cached.extract.remove(&Query::new("//RNA")).unwrap());
    assert_eq!(cached.trees(), alone);
    cached.covers(&["//Protein/@EC"]).refuses(&["//RNA"]);
}
