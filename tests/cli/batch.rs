//! The `batch` protocol.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use crate::support::Sandbox;

/// Waits for each reply before the next request, so a reply that is not flushed would hang.
struct Client(Child, BufReader<ChildStdout>);

impl Client {
    fn start(sandbox: &Sandbox, flags: &[&str]) -> Client {
        let mut child = sandbox.spawn(&[&["batch", "db"], flags].concat());
        let replies = BufReader::new(child.stdout.take().unwrap());
        Client(child, replies)
    }

    fn ask(&mut self, request: impl AsRef<[u8]>) -> Value {
        self.0.stdin.as_mut().unwrap().write_all(&[request.as_ref(), b"\n"].concat()).unwrap();
        let mut reply = String::new();
        self.1.read_line(&mut reply).unwrap();
        serde_json::from_str(&reply).unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        assert!(self.0.wait().unwrap().success() || std::thread::panicking());
    }
}

#[test]
fn a_reply_has_every_field() {
    let sandbox = Sandbox::with_shelf();
    let mut reply = Client::start(&sandbox, &[]).ask("//title, 1.0, map { 'k': [1] }, 'a&#10;b'\r");
    assert!(reply["micros"].take().as_f64().unwrap() > 0.0);
    let items = ["Corvids", "Oaks & acorns", "1", r#"{"k":[1]}"#, "a\nb"];
    assert_eq!(
        reply,
        json!({"count": 5, "items": items, "micros": null, "reuse": "none", "support": 0, "saved_micros": 0.0})
    );

    let mut counting = Client::start(&sandbox, &["--count-only"]);
    let reply = counting.ask("//book");
    assert_eq!((&reply["count"], reply.get("items")), (&json!(2), None));
    assert_eq!(counting.ask("//title ! xs:integer(.)")["error"], "FORG0001");
}

#[test]
fn reuse_follows_the_cache_flags() {
    let sandbox = Sandbox::with_shelf();
    let reuse = |flags: &[&str]| {
        let mut client = Client::start(&sandbox, flags);
        ["//book[price > 10]", "//book[price > 10]", "//book[price > 10][@year = 1999]"]
            .map(|it| client.ask(it)["reuse"].take())
    };
    assert_eq!(reuse(&["--cache", "memory", "--reuse-always"]), ["none", "exact", "contained"]);
    assert_eq!(reuse(&["--cache", "off"]), ["none"; 3]);
    assert_eq!(reuse(&["--cache", "memory", "--cache-bytes", "0"]), ["none"; 3]);
}

#[test]
fn variables_and_namespaces_last_for_one_request() {
    let sandbox = Sandbox::with_shelf();
    let mut client = Client::start(&sandbox, &[]);
    let request = json!({
        "query": "//book[@year = $year][price > $least + 0]/title, count($none), sum($some), not($truth), namespace-uri(<p:a/>)",
        "variables": {"year": "1999", "least": "9", "none": null, "some": [1, 2.5], "truth": false},
        "namespaces": {"p": "urn:p"},
    });
    assert_eq!(client.ask(request.to_string())["items"], json!(["Corvids", "0", "3.5", "true", "urn:p"]));
    assert_eq!(client.ask("$year")["error"], "XPST0008");
    assert_eq!(client.ask("//p:a")["error"], "XPST0081");
}

#[test]
fn writes_are_seen_at_once_by_this_process_and_others() {
    let sandbox = Sandbox::new();
    let mut client = Client::start(&sandbox, &[]);
    assert_eq!(client.ask(r#"{"put": "a", "xml": "<p:r xmlns:p='urn:1'>one</p:r>"}"#), json!({"ok": true}));
    assert_eq!(client.ask("/p:r")["items"], json!(["one"]));
    assert_eq!(sandbox.ok(&["list", "db"]), "a\n");
    sandbox.write("a", "<p:r xmlns:p='urn:2'>two</p:r>");
    sandbox.ok(&["load", "db", "a"]);
    assert_eq!(client.ask("/p:r")["items"], json!(["two"]));
    assert_eq!(client.ask(r#"{"delete": "a"}"#), json!({"ok": true}));
    assert_eq!(client.ask("/*")["count"], 0);
}

#[test]
fn an_error_ends_only_its_own_request() {
    let sandbox = Sandbox::with_shelf();
    let mut client = Client::start(&sandbox, &[]);
    let faults: [(&[u8], &str); 12] = [
        (b"//book[", "XPST0003"),
        (b"", "XPST0003"),
        (b"1, abs#1", "FOTY0014"),
        (b"1 to 1000000000000", "XPDY0130"),
        (b"'\xFF'", "BadRequest"),
        (b"{not json", "BadRequest"),
        (b"{}", "BadRequest"),
        (br#"{"put": "a"}"#, "BadRequest"),
        (br#"{"query": "1", "delete": "shelf.xml"}"#, "BadRequest"),
        (br#"{"query": "1", "variables": {"k": {}}}"#, "BadRequest"),
        (br#"{"put": "shelf.xml", "xml": "<a>"}"#, "FODC0006"),
        (br#"{"delete": "absent"}"#, "FODC0002"),
    ];
    for (request, code) in faults {
        let reply = client.ask(request);
        assert!(reply["error"] == code && reply["message"].is_string(), "{reply}");
        assert_eq!(client.ask("count(//book)")["items"], json!(["2"]));
    }
    assert_eq!(sandbox.feed(&["batch", "db"], "1\n2").out.lines().count(), 2);
}

#[test]
fn a_number_in_a_variable_is_read_exactly() {
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<f64> = [449.49106478873813].into_iter().chain((0..200).map(|_| random.f64() * 1e3)).collect();
    let texts: Vec<String> = numbers.iter().map(f64::to_string).collect();
    let query = "count(for-each-pair($numbers, $texts, function($n, $t) { $n[. = number($t)] }))";
    let request = serde_json::json!({ "query": query, "variables": { "numbers": numbers, "texts": texts } });
    let reply = Sandbox::with_shelf().feed(&["batch", "db"], request.to_string()).out;
    assert!(reply.contains(r#""items": ["201"]"#), "{reply}");
}
