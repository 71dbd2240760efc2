//! Results as Arrow tables.

use scrubjay::arrow_array::cast::AsArray;
use scrubjay::arrow_array::types::{Date32Type, Float64Type, Int64Type};
use scrubjay::arrow_array::{Array, StructArray};
use scrubjay::arrow_schema::DataType;
use scrubjay::{Database, ErrorKind, Query, Table, TableOptions};
use serde_json::{Value, json};

use crate::holding;

fn value(array: &dyn Array, row: usize) -> Value {
    match array.data_type() {
        _ if array.is_null(row) => Value::Null,
        DataType::Boolean => array.as_boolean().value(row).into(),
        DataType::Int64 => array.as_primitive::<Int64Type>().value(row).into(),
        DataType::Float64 => array.as_primitive::<Float64Type>().value(row).into(),
        DataType::Date32 => json!({"days": array.as_primitive::<Date32Type>().value(row)}),
        DataType::List(_) => {
            let items = array.as_list::<i32>().value(row);
            (0..items.len()).map(|item| value(&items, item)).collect()
        }
        DataType::Struct(fields) => {
            fields.iter().zip(array.as_struct().columns()).map(|(field, own)| (field.name(), value(own, row))).collect()
        }
        _ => array.as_string::<i32>().value(row).into(),
    }
}

fn rows_of(table: &Table) -> Value {
    let batches = table.batches().map(|batch| StructArray::from(batch.unwrap()));
    batches.flat_map(|batch| (0..batch.len()).map(move |row| value(&batch, row))).collect()
}

fn table(db: &Database, rows: &str, options: &TableOptions) -> scrubjay::Result<Table> {
    Table::from_stream(db.stream(&Query::new(rows))?, options)
}

fn rows(xml: &str, options: &TableOptions) -> Value {
    rows_of(&table(&holding(xml), "/*/*", options).unwrap())
}

#[test]
fn columns_and_types_fit_every_record() {
    let xml = "<r><e n='1' zip='8001'><a>x</a><p cur='CHF'>9.50</p></e>
        <e n='2' zip='0525'><a>y</a><on>true</on><a/><p cur='EUR'/><d>1970-01-02</d></e><e/></r>";
    let expected = json!([
        {"@n": 1, "@zip": "8001", "a": ["x"], "p": {"@cur": "CHF", "#text": 9.5}, "on": null, "d": null},
        {"@n": 2, "@zip": "0525", "a": ["y", ""], "p": {"@cur": "EUR", "#text": null}, "on": true, "d": {"days": 1}},
        {"@n": null, "@zip": null, "a": null, "p": null, "on": null, "d": null},
    ]);
    assert_eq!(rows(xml, &TableOptions::new()), expected);
    assert_eq!(rows(xml, &TableOptions::new().typed(false))[0]["p"]["#text"], "9.50");
}

#[test]
fn mixed_content_is_its_string_value_or_its_markup() {
    let xml = "<r><e><t l='en'>A <i k='1'>b</i></t><n>Ann</n></e><e>loose<n><f>Bo</f></n></e></r>";
    let expected = json!([
        {"t": {"@l": "en", "#text": "A b"}, "n": {"f": null, "#text": "Ann"}, "#text": "A bAnn"},
        {"t": null, "n": {"f": "Bo", "#text": null}, "#text": "looseBo"},
    ]);
    assert_eq!(rows(xml, &TableOptions::new()), expected);
    assert_eq!(rows(xml, &TableOptions::new().markup(true))[0]["t"], r#"<t l="en">A <i k="1">b</i></t>"#);
}

#[test]
fn recursion_ends_in_markup() {
    let xml = "<r><s><s k='1'><s><s>x</s></s></s></s></r>";
    assert_eq!(rows(xml, &TableOptions::new().depth(2)), json!([{"s": {"@k": 1, "s": "<s><s>x</s></s>"}}]));
    let deep = format!("<r>{}x{}</r>", "<s>".repeat(500), "</s>".repeat(500));
    let table = table(&holding(&deep), "//s", &TableOptions::new().depth(1000)).unwrap();
    table.write_parquet(Vec::new(), drop).unwrap();
    assert_eq!(rows_of(&table)[499]["#text"], "x");
}

#[test]
fn names_in_two_namespaces_do_not_collide() {
    let xml = "<r xmlns:p='urn:p'><e p:k='a' k='b'><v>1</v><v xmlns='urn:q'>2</v><p:v>3</p:v></e></r>";
    assert_eq!(rows(xml, &TableOptions::new()), json!([{"@p:k": "a", "@k": "b", "v": 1, "Q{urn:q}v": 2, "p:v": 3}]));
}

#[test]
fn the_schema_covers_other_segments_and_no_deleted_document() {
    let db = holding("<r><e><v>1</v></e></r>");
    db.put("second.xml", "<r><e><v>x</v><v>y</v><w>2</w></e></r>").unwrap();
    let first = || rows_of(&table(&db, "(//e)[1]", &TableOptions::new()).unwrap());
    assert_eq!(first(), json!([{"v": ["1"], "w": null}]));
    db.delete("second.xml").unwrap();
    assert_eq!(first(), json!([{"v": 1}]));
}

#[test]
fn tables_that_share_their_surveys_share_a_schema() {
    let databases = ["<r><e><v>1</v></e></r>", "<r><e k='2'><v u='m'>2.5</v></e></r>", "<r/>"].map(holding);
    let surveys = databases.iter().filter_map(|db| table(db, "//e", &TableOptions::new()).unwrap().survey());
    let options = surveys.fold(TableOptions::new(), TableOptions::alongside);
    let [first, second, empty] = databases.each_ref().map(|db| table(db, "//e", &options).unwrap());
    assert!(first.schema() == second.schema() && first.schema() == empty.schema());
    assert_eq!(rows_of(&first), json!([{"@k": null, "v": {"@u": null, "#text": 1.0}}]));
}

#[test]
fn columns_can_be_chosen() {
    let db = holding("<r><e id='1'><a><f>A</f><l>B</l></a><t>T</t></e></r>");
    let chosen = |names: &[&str]| table(&db, "//e", &TableOptions::new().columns(names.to_vec()));
    assert_eq!(rows_of(&chosen(&["t", "a/l"]).unwrap()), json!([{"t": "T", "a": {"l": "B"}}]));
    assert_eq!(chosen(&["t", "@id"]).unwrap().schema().field(1).name(), "@id");
    for wrong in ["a/x", "t/x", "id"] {
        assert!(chosen(&[wrong]).unwrap_err().message().contains(&format!("no column '{wrong}'")));
    }
}

#[test]
fn any_result_makes_rows() {
    let db = holding("<r><e>1</e></r>");
    let rows = |text| table(&db, text, &TableOptions::new()).map(|table| rows_of(&table));
    for (text, expected) in [
        ("1, 2.5", json!([{"value": 1.0}, {"value": 2.5}])),
        ("9007199254740993, 0.5e0", json!([{"value": "9007199254740993"}, {"value": "0.5"}])),
        ("[1, 'a'], [2]", json!([{"1": 1, "2": "a"}, {"1": 2, "2": null}])),
        ("map{'a': 1}, map{'a': (2, 3), 'b': //e}", json!([{"a": [1], "b": null}, {"a": [2, 3], "b": "1"}])),
        ("map{'a': [[1], (), 2]}, map{'a': []}", json!([{"a": [[1], null, [2]]}, {"a": []}])),
        ("map{'a': map{'b': true()}}, map{'a': ()}", json!([{"a": {"b": true}}, {"a": null}])),
        ("map{'a': map{'b': 1}}, map{'a': 'x'}", json!([{"a": "{\"b\":1}"}, {"a": "x"}])),
        (
            "<e k='2'/>, //e, <e>3</e>",
            json!([{"@k": 2, "#text": null}, {"@k": null, "#text": 1}, {"@k": null, "#text": 3}]),
        ),
        ("/", json!([{"e": 1}])),
    ] {
        assert_eq!(rows(text).unwrap(), expected, "{text}");
    }
    assert_eq!(rows("//e, 1").unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(rows("map{1: 1, '1': 2}").unwrap_err().code(), Some("SERE0022"));
    assert_eq!(table(&db, "//x ! map{'a': 1}", &TableOptions::new()).unwrap().schema().field(0).name(), "a");
}

#[test]
fn many_batches_keep_their_order() {
    let text = "x".repeat(100_000);
    let records: String = (0..400).map(|n| format!("<e n='{n}'>{text}</e>")).collect();
    let db = holding(&format!("<r>{records}</r>"));
    for (text, column) in [("//e", "@n"), ("//e ! map { 'n': xs:integer(@n), 'text': string() }", "n")] {
        let batches: Vec<_> = table(&db, text, &TableOptions::new()).unwrap().batches().map(Result::unwrap).collect();
        let numbers = batches.iter().flat_map(|batch| batch[column].as_primitive::<Int64Type>().values().to_vec());
        assert!(batches.len() > 3 && numbers.eq(0..400));
    }
}

#[test]
fn attributes_deep_in_a_record_count_toward_the_size_of_a_batch() {
    let record = format!("<e><image data='{}'/></e>", "x".repeat(1 << 20));
    let db = holding(&format!("<r>{}</r>", record.repeat(20)));
    let batches = table(&db, "//e", &TableOptions::new()).unwrap().batches();
    assert_eq!(batches.map(|batch| batch.unwrap().num_rows()).collect::<Vec<_>>(), [8, 8, 4]);
}

#[test]
fn the_records_are_the_repeated_elements_that_hold_the_most() {
    let paper = "<p id='1'><t>T</t><a>A</a><a>B</a><y>1</y></p>";
    for (xml, expected) in [
        (format!("<c><v n='1'>{0}{0}{0}</v><v>{0}</v></c>", paper), &["/c/v/p"][..]),
        ("<m><head><a/></head><n k='1'/><n k='2'/><w/><w/></m>".into(), &["/m/n", "/m/w"]),
        ("<l xmlns='urn:a&amp;b'><i>1</i><i>2</i><i xmlns=''/></l>".into(), &["/*:l/Q{urn:a&amp;b}i"]),
        ("<only><a>1</a></only>".into(), &["/only"]),
    ] {
        let db = holding(&xml);
        let paths = db.schema().unwrap().record_paths();
        assert_eq!(paths.iter().map(|path| &path.query).collect::<Vec<_>>(), expected);
        assert_eq!(db.query(&paths[0].query).unwrap().len() as u64, paths[0].count);
    }
}
