//! Library modules, and what a query may read.

use std::sync::Arc;

use scrubjay_query::{Environment, ModuleSource, Resolver, Resources, Result, StaticOptions, prepare};

use crate::{check, check_with};

struct Shelf;

impl Resolver for Shelf {
    fn modules(&self, namespace: &str, _: &[String]) -> Option<Result<Vec<ModuleSource>>> {
        let text = match namespace {
            "urn:even" => {
                "module namespace e = 'urn:even'; import module namespace o = 'urn:odd';
                 declare variable $e:zero external := 0; declare %private function e:hidden() { 1 };
                 declare function e:is($n) { $n = $e:zero or o:is($n - 1) };"
            }
            "urn:odd" => {
                "module namespace o = 'urn:odd'; import module namespace e = 'urn:even';
                 declare function o:is($n) { $n != 0 and e:is($n - 1) };"
            }
            "urn:broken" => "module namespace b = 'urn:broken';\ndeclare variable $b:v := $none;",
            _ => return None,
        };
        Some(Ok(vec![ModuleSource { text: text.into(), location: None }]))
    }
}

fn shelf() -> Resources {
    Resources { resolver: Some(Arc::new(Shelf)), ..Resources::default() }
}

#[test]
fn modules_import_each_other() {
    check_with(
        &StaticOptions { resources: shelf(), ..Default::default() },
        &Environment { resources: shelf(), ..Default::default() },
        &[
            ("import module namespace e = 'urn:even'; e:is(6), e:is(7), $e:zero", "true false 0"),
            ("import module namespace e = 'urn:even'; e:hidden()", "!XPST0017"),
            ("import module namespace e = 'urn:even'; Q{urn:odd}is(1)", "!XPST0017"),
            ("import module namespace e = 'urn:none'; 1", "!XQST0059"),
            ("load-xquery-module('urn:odd')?functions?(QName('urn:odd', 'is'))?1(3)", "true"),
            (
                "load-xquery-module('urn:even', map { 'variables': map { QName('urn:even', 'zero'): 2 } })?variables?*",
                "2",
            ),
        ],
    );
}

#[test]
fn an_error_in_a_module_names_the_module_and_points_at_the_import() {
    let query = "import module 'urn:broken'; 1";
    let error = prepare(query, &StaticOptions { resources: shelf(), ..Default::default() }).unwrap_err();
    assert!(error.is("XPST0008") && error.message().contains("urn:broken, line 2"), "{error}");
    assert!(query[error.span().unwrap()].starts_with("import"));
}

#[test]
fn files_and_the_environment_are_closed_unless_opened() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.xml"), "<a>1</a>").unwrap();
    std::fs::write(folder.path().join("m.xq"), "module namespace m = 'urn:m'; declare variable $m:v := 2;").unwrap();
    let base_uri = Some(format!("file://{}/", folder.path().display()));
    for (query, closed, open) in [
        ("string(doc('a.xml')), doc('a.xml') is doc('./a.xml')", "!FODC0002", "1 true"),
        ("doc-available('a.xml')", "false", "true"),
        ("unparsed-text('a.xml')", "!FOUT1170", "<a>1</a>"),
        ("import module namespace m = 'urn:m' at 'm.xq'; $m:v", "!XQST0059", "2"),
        ("exists(available-environment-variables())", "false", "true"),
    ] {
        for (allowed, expected) in [(false, closed), (true, open)] {
            let resources = Resources { files: allowed, environment: allowed, ..Resources::default() };
            let options =
                StaticOptions { base_uri: base_uri.clone(), resources: resources.clone(), ..Default::default() };
            check_with(&options, &Environment { resources, ..Default::default() }, &[(query, expected)]);
        }
    }
}

#[test]
fn omitted_features_have_their_own_errors() {
    check(&[
        ("import schema 'urn:s'; 1", "!XQST0009"),
        ("validate { <a/> }", "!XQST0075"),
        ("transform(map {})", "!FOXT0004"),
    ]);
}
