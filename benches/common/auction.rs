//! Generates an auction site shaped like the XMark benchmark's, so that its queries apply.
//! Scale 1 gives about 100 MB.

use std::io::{self, Write};

use fastrand::Rng;

const REGIONS: [(&str, f64); 6] = [
    ("africa", 550.0),
    ("asia", 2000.0),
    ("australia", 2200.0),
    ("europe", 6000.0),
    ("namerica", 10_000.0),
    ("samerica", 1000.0),
];
const SYLLABLES: [&str; 24] = [
    "ba", "del", "en", "fi", "go", "ha", "ir", "jun", "ka", "ld", "ma", "nor", "o", "pe", "qui", "ros", "sa", "ter",
    "u", "ve", "wil", "xe", "yo", "zu",
];
const COUNTRIES: [&str; 8] = ["Brazil", "Finland", "Ghana", "India", "Japan", "Kenya", "Peru", "Spain"];
const PAYMENTS: [&str; 4] = ["Money order", "Creditcard", "Personal Check", "Cash"];
const SHIPPING: [&str; 3] =
    ["Will ship only within country", "Will ship internationally", "See description for charges"];

pub fn write(scale: f64, seed: u64, out: &mut impl Write) -> io::Result<()> {
    let count = |at_scale_one: f64| ((at_scale_one * scale) as u32).max(1);
    let items = REGIONS.iter().map(|region| count(region.1)).sum();
    let (people, open, categories) = (count(25_500.0), count(12_000.0), count(1000.0));
    let mut site = Site { random: Rng::with_seed(seed), xml: String::new(), items, people, open, categories };
    let mut section = |name: &str, ids: std::ops::Range<u32>, record: fn(&mut Site, u32), out: &mut dyn Write| {
        writeln!(out, "<{name}>")?;
        for id in ids {
            record(&mut site, id);
            out.write_all(site.xml.as_bytes())?;
            site.xml.clear();
        }
        writeln!(out, "</{name}>")
    };
    writeln!(out, "<site>\n<regions>")?;
    let mut first = 0;
    for (name, share) in REGIONS {
        section(name, first..first + count(share), Site::item, out)?;
        first += count(share);
    }
    writeln!(out, "</regions>")?;
    section("categories", 0..categories, Site::category, out)?;
    section("catgraph", 0..categories, Site::edge, out)?;
    section("people", 0..people, Site::person, out)?;
    section("open_auctions", 0..open, Site::open_auction, out)?;
    section("closed_auctions", 0..count(9750.0), Site::closed_auction, out)?;
    writeln!(out, "</site>")
}

struct Site {
    random: Rng,
    xml: String,
    items: u32,
    people: u32,
    open: u32,
    categories: u32,
}

impl Site {
    /// `tag` may have attributes after the name.
    fn element(&mut self, tag: &str, content: impl FnOnce(&mut Site)) {
        self.xml.extend(["<", tag, ">\n"]);
        content(self);
        self.xml.extend(["</", tag.split(' ').next().unwrap_or(tag), ">\n"]);
    }

    fn leaf(&mut self, name: &str, value: impl FnOnce(&mut Site) -> String) {
        let value = value(self);
        self.xml.extend(["<", name, ">", &value, "</", name, ">\n"]);
    }

    fn optional_leaf(&mut self, name: &str, value: impl FnOnce(&mut Site) -> String) {
        if self.random.bool() {
            self.leaf(name, value);
        }
    }

    fn reference(&mut self, name: &str, kind: &str, count: u32) {
        self.xml += &format!("<{name} {kind}=\"{kind}{}\"/>\n", self.random.u32(..count));
    }

    fn repeat(&mut self, times: std::ops::Range<u32>, mut content: impl FnMut(&mut Site)) {
        (0..self.random.u32(times)).for_each(|_| content(self));
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].into()
    }

    fn some_of(&mut self, choices: &[&str]) -> String {
        choices.iter().copied().filter(|_| self.random.bool()).collect::<Vec<_>>().join(", ")
    }

    fn word(&mut self) -> String {
        (0..self.random.u8(2..4)).map(|_| SYLLABLES[self.random.usize(..SYLLABLES.len())]).collect()
    }

    fn words(&mut self, count: std::ops::Range<u32>) -> String {
        (0..self.random.u32(count)).map(|_| self.word() + " ").collect()
    }

    fn proper_name(&mut self) -> String {
        let word = self.word();
        word[..1].to_uppercase() + &word[1..]
    }

    fn country(&mut self) -> String {
        if self.random.u8(0..4) > 0 { "United States".into() } else { self.pick(&COUNTRIES) }
    }

    fn money(&mut self, mean: f64) -> String {
        format!("{:.2}", -mean * (1.0 - self.random.f64()).ln())
    }

    fn date(&mut self) -> String {
        format!("{:02}/{:02}/{}", self.random.u8(1..13), self.random.u8(1..29), self.random.u16(1998..2002))
    }

    fn quantity(&mut self) -> String {
        (if self.random.u8(0..12) == 0 { self.random.u8(2..5) } else { 1 }).to_string()
    }

    fn marked_up(&mut self, depth: u32) {
        let words = self.words(if depth == 0 { 10..70 } else { 2..14 });
        self.xml += &words;
        while depth < 3 && self.random.u32(0..100) < 60 / (1 + 6 * depth) {
            let name = self.pick(&["bold", "keyword", "emph"]);
            self.xml += &format!("<{name}> ");
            self.marked_up(depth + 1);
            let words = self.words(if depth == 0 { 5..50 } else { 1..6 });
            self.xml += &format!("</{name}> {words}");
        }
    }

    fn prose(&mut self, depth: u32) {
        if depth < 2 && self.random.u8(0..10) < 3 {
            self.element("parlist", |site| {
                site.repeat(2..5, |site| site.element("listitem", |site| site.prose(depth + 1)))
            });
        } else {
            self.element("text", |site| site.marked_up(0));
        }
    }

    fn item(&mut self, id: u32) {
        let featured = if self.random.u8(0..10) == 0 { " featured=\"yes\"" } else { "" };
        self.element(&format!("item id=\"item{id}\"{featured}"), |site| {
            site.leaf("location", Site::country);
            site.leaf("quantity", Site::quantity);
            site.leaf("name", |site| site.words(1..5));
            site.leaf("payment", |site| site.some_of(&PAYMENTS));
            site.element("description", |site| site.prose(0));
            site.leaf("shipping", |site| site.some_of(&SHIPPING));
            site.repeat(1..8, |site| site.reference("incategory", "category", site.categories));
            site.element("mailbox", |site| site.repeat(0..3, |site| site.element("mail", Site::mail)));
        });
    }

    fn mail(&mut self) {
        self.leaf("from", |site| format!("{} {}", site.proper_name(), site.email()));
        self.leaf("to", |site| format!("{} {}", site.proper_name(), site.email()));
        self.leaf("date", Site::date);
        self.element("text", |site| site.marked_up(0));
    }

    fn email(&mut self) -> String {
        format!("mailto:{}@{}.example", self.proper_name(), self.word())
    }

    fn category(&mut self, id: u32) {
        self.element(&format!("category id=\"category{id}\""), |site| {
            site.leaf("name", |site| site.words(1..5));
            site.element("description", |site| site.prose(0));
        });
    }

    fn edge(&mut self, _: u32) {
        let [from, to] = [(); 2].map(|()| self.random.u32(..self.categories));
        self.xml += &format!("<edge from=\"category{from}\" to=\"category{to}\"/>\n");
    }

    fn person(&mut self, id: u32) {
        self.element(&format!("person id=\"person{id}\""), |site| {
            site.leaf("name", |site| format!("{} {}", site.proper_name(), site.proper_name()));
            site.leaf("emailaddress", Site::email);
            site.optional_leaf("phone", |site| {
                format!("+0 ({}) {}", site.random.u16(..999), site.random.u32(..99_999_999))
            });
            site.repeat(0..2, |site| site.element("address", Site::address));
            site.optional_leaf("homepage", |site| format!("http://{}.example/~{}", site.word(), site.proper_name()));
            site.optional_leaf("creditcard", |site| {
                [(); 4].map(|()| site.random.u16(1000..9999).to_string()).join(" ")
            });
            site.repeat(0..2, Site::profile);
            site.repeat(0..2, |site| {
                site.element("watches", |site| {
                    site.repeat(0..9, |site| site.reference("watch", "open_auction", site.open))
                })
            });
        });
    }

    fn address(&mut self) {
        self.leaf("street", |site| format!("{} {} St", site.random.u8(1..100), site.proper_name()));
        self.leaf("city", |site| site.pick(&SYLLABLES).to_uppercase() + &site.pick(&["ton", "ville", "burg", "port"]));
        self.leaf("country", Site::country);
        self.leaf("zipcode", |site| site.random.u8(3..40).to_string());
    }

    fn profile(&mut self) {
        let income = self.money(42_000.0);
        self.element(&format!("profile income=\"{income}\""), |site| {
            site.repeat(0..7, |site| site.reference("interest", "category", site.categories));
            site.optional_leaf("education", |site| site.pick(&["High School", "College", "Graduate School", "Other"]));
            site.optional_leaf("gender", |site| site.pick(&["female", "male"]));
            site.leaf("business", |site| site.pick(&["Yes", "No"]));
            site.optional_leaf("age", |site| site.random.u8(18..80).to_string());
        });
    }

    fn annotation(&mut self) {
        self.element("annotation", |site| {
            site.reference("author", "person", site.people);
            site.element("description", |site| site.prose(0));
            site.leaf("happiness", |site| site.random.u8(1..11).to_string());
        });
    }

    fn terms(&mut self) {
        self.leaf("quantity", Site::quantity);
        self.leaf("type", |site| site.pick(&["Regular", "Featured"]) + &site.pick(&["", "", "", "", "", ", Dutch"]));
    }

    fn bidder(&mut self) {
        self.leaf("date", Site::date);
        self.leaf("time", |site| {
            format!("{:02}:{:02}:{:02}", site.random.u8(..24), site.random.u8(..60), site.random.u8(..60))
        });
        self.reference("personref", "person", self.people);
        self.leaf("increase", |site| format!("{:.2}", 1.5 * f64::from(site.random.u8(1..24))));
    }

    fn open_auction(&mut self, id: u32) {
        self.element(&format!("open_auction id=\"open_auction{id}\""), |site| {
            site.leaf("initial", |site| site.money(100.0));
            site.optional_leaf("reserve", |site| site.money(300.0));
            site.repeat(0..11, |site| site.element("bidder", Site::bidder));
            site.leaf("current", |site| site.money(180.0));
            site.optional_leaf("privacy", |site| site.pick(&["Yes", "No"]));
            site.reference("itemref", "item", site.items);
            site.reference("seller", "person", site.people);
            site.annotation();
            site.terms();
            site.element("interval", |site| ["start", "end"].into_iter().for_each(|name| site.leaf(name, Site::date)));
        });
    }

    fn closed_auction(&mut self, _: u32) {
        self.element("closed_auction", |site| {
            site.reference("seller", "person", site.people);
            site.reference("buyer", "person", site.people);
            site.reference("itemref", "item", site.items);
            site.leaf("price", |site| site.money(120.0));
            site.leaf("date", Site::date);
            site.terms();
            site.annotation();
        });
    }
}
