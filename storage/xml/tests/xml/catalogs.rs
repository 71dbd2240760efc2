//! OASIS catalogs, and DTDs whose parts lie in several folders.

use scrubjay_xml::{Catalog, ReadOptions};

use crate::support::*;

fn catalog(entries: &str) -> String {
    format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>")
}

/// The value of `&e;` in a document with this external identifier.
fn entity(id: &str, options: &ReadOptions) -> Option<String> {
    let (written, _) = rewrite_once(format!("<!DOCTYPE a {id}><a>&e;</a>").as_bytes(), options).ok()?;
    Some(written.replace("<a>", "").replace("</a>", ""))
}

#[test]
fn each_kind_of_entry_leads_to_its_file() {
    let first = catalog(
        "<public publicId='-//A//DTD  One//EN' uri='d/1.dtd'/><system systemId='urn:two' uri='d/2.dtd'/>\
         <group xml:base='d/' prefer='system'><public publicId='unpreferred' uri='1.dtd'/><systemSuffix systemIdSuffix='/end.dtd' uri='2.dtd'/></group>\
         <rewriteSystem systemIdStartString='urn:tree/' rewritePrefix='d/'/>\
         <delegatePublic publicIdStartString='-//B' catalog='more/b.xml'/><nextCatalog catalog='gone.xml'/><nextCatalog catalog='more/b.xml'/>",
    );
    let second = catalog("<public publicId='-//B//X' uri='../d/2.dtd'/><uri name='urn:next' uri='../d/1.dtd'/>");
    let top = files(&[
        ("c/catalog.xml", &first),
        ("c/more/b.xml", &second),
        ("c/d/1.dtd", "<!ENTITY e '1'>"),
        ("c/d/2.dtd", "<!ENTITY e '2'>"),
        ("secret.dtd", "<!ENTITY e 'secret'>"),
    ]);
    let catalog = Some(Catalog::read(&[top.path().join("c/catalog.xml")]).unwrap().into());
    let options = ReadOptions { catalog, ..ReadOptions::default() };
    for (id, expected) in [
        ("PUBLIC '-//A//DTD One//EN' 'x.dtd'", Some("1")),
        ("PUBLIC '-//A//DTD One//EN' 'urn:two'", Some("2")),
        ("PUBLIC 'unpreferred' 'x.dtd'", None),
        ("SYSTEM 'any/end.dtd'", Some("2")),
        ("SYSTEM 'urn:tree/1.dtd'", Some("1")),
        ("SYSTEM 'urn:tree/../../secret.dtd'", None),
        ("SYSTEM 'urn:tree/%2e%2e/%2e%2e/secret.dtd'", None),
        ("PUBLIC '-//B//X' 'x.dtd'", Some("2")),
        ("SYSTEM 'urn:next'", Some("1")),
    ] {
        assert_eq!(entity(id, &options).as_deref(), expected, "{id}");
    }
}

#[test]
fn a_loop_of_catalogs_is_refused() {
    let next = |name| catalog(&format!("<nextCatalog catalog='{name}'/>"));
    let top = files(&[("a.xml", &next("sub/b.xml")), ("sub/b.xml", &next("../a.xml")), ("other.xml", "<a/>")]);
    let error = |name| Catalog::read(&[top.path().join(name)]).unwrap_err().to_string();
    assert!(error("a.xml").contains("in a loop") && error("other.xml").contains("not <catalog>"));
}

#[test]
fn only_a_dtd_that_the_caller_chose_may_have_parts_beside_its_folder() {
    let part = |path| format!("<!ENTITY % p SYSTEM '{path}'>%p;");
    let top = files(&[
        ("v/base/a.dtd", &part("../ents/e.ent")),
        ("v/base/far.dtd", &part("../../e.ent")),
        ("v/base/other.dtd", &part("../ents/e.txt")),
        ("v/ents/e.ent", "<!ENTITY e 'jay'>"),
        ("v/ents/e.txt", "<!ENTITY e 'jay'>"),
        ("e.ent", "<!ENTITY e 'jay'>"),
    ]);
    let named = |dtd| entity("SYSTEM 'x'", &ReadOptions { dtd: Some(top.path().join(dtd)), ..ReadOptions::default() });
    assert_eq!(["v/base/a.dtd", "v/base/far.dtd", "v/base/other.dtd"].map(named), [Some("jay".into()), None, None]);
    let beside = ReadOptions { folder: Some(top.path().join("v/base")), ..ReadOptions::default() };
    assert_eq!(entity("SYSTEM 'a.dtd'", &beside), None);
}
