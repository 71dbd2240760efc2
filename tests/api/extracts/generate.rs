//! Random documents and queries over so few names that they often meet.

use fastrand::Rng;

pub struct Generator(pub Rng);

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.0.u32(..odds) == 0
    }

    pub fn document(&mut self) -> String {
        let children: String = (0..self.0.u32(3..9)).map(|_| self.element(3)).collect();
        format!("{}<r>{children}</r>", if self.one_in(5) { "<!--top-->" } else { "" })
    }

    /// An `n` holds a number nearly always, and no element has two.
    fn element(&mut self, depth: u32) -> String {
        let name = self.pick(&["a", "a", "b", "c"]);
        let mut xml = format!("<{name}{}", self.pick(&["", "", "", "", "", " xml:lang='de'", " xmlns:p='urn:p'"]));
        if !self.one_in(3) {
            xml += &format!(" x='{}'", self.0.u32(..4));
        }
        xml += ">";
        for _ in 0..self.0.u32(..4) {
            xml += &match self.0.u32(..7) {
                0..4 if depth > 1 => self.element(depth - 1),
                4 => self.pick(&["<!--u-->", "<?go v?>", "<e/>"]).into(),
                _ => self.pick(&["u", "v", "uv", "1"]).into(),
            };
        }
        if name == "b" || self.one_in(3) {
            xml += &format!("<n>{}</n>", if self.one_in(40) { "none".into() } else { self.0.u32(..4).to_string() });
        }
        xml + &format!("</{name}>")
    }

    fn step(&mut self, depth: u32) -> String {
        let name = self.pick(&["a", "a", "a", "b", "b", "c", "*", "n"]);
        let mut step = match self.0.u32(..24) {
            0 => "..".into(),
            1 => format!("{}::{name}", self.pick(&["ancestor", "parent", "ancestor-or-self", "self"])),
            2 => {
                format!("{}::{name}", self.pick(&["following-sibling", "preceding-sibling", "following", "preceding"]))
            }
            3 | 4 => format!("{}::{name}", self.pick(&["descendant", "descendant-or-self"])),
            5 => self.pick(&["text()", "node()", "comment()", "(a | b)", "@x", "@*"]).into(),
            _ => name.into(),
        };
        while depth > 0 && self.one_in(4 - depth.min(2) + u32::from(step.ends_with(']'))) {
            step += &self.predicate(depth - 1);
        }
        step
    }

    fn predicate(&mut self, depth: u32) -> String {
        match self.one_in(4) {
            true => {
                self.pick(&["[1]", "[2]", "[last()]", "[position() > 1]", "[position() < 3]", "[last() - 1]"]).into()
            }
            false => format!("[{}]", self.condition(depth)),
        }
    }

    fn relative(&mut self, depth: u32) -> String {
        let first = self.step(depth);
        if self.one_in(4) { format!("{first}/{}", self.step(depth)) } else { first }
    }

    fn condition(&mut self, depth: u32) -> String {
        let (op, number) = (self.pick(&["=", "=", "!=", "<", "<=", ">", ">="]), self.0.u32(..4));
        let text = self.pick(&["'u'", "'v'", "'uv'", "''", "'1'"]);
        match self.0.u32(..18) {
            0..3 => self.relative(depth),
            3..5 => format!("not({})", self.condition(depth)),
            16 => format!("not({})", self.pick(&["a", "b", "c", "n", "@x", "text()"])),
            5 => format!("({} {} {})", self.condition(0), self.pick(&["or", "or", "and"]), self.condition(depth)),
            6..9 => format!("@x {op} {number}"),
            9..11 => format!("{} {op} {number}", self.pick(&["n", "n", "*/n", "n/text()", "../@x"])),
            11 => format!("{} {op} {text}", self.relative(depth)),
            12 => format!("{} = {text}", self.pick(&[".", "text()", "string(.)"])),
            13 => format!("{}({}, {text})", self.pick(&["contains", "starts-with"]), self.pick(&[".", ".", "n", "c"])),
            14 => format!("count({}) {op} {number}", self.relative(0)),
            _ => self
                .pick(&["lang('de')", "@x = n", "name() = 'a'", "/r/c", "has-children()", "not(*)", "n", "@x"])
                .into(),
        }
    }

    /// The steps of an absolute path, each with its slashes.
    pub fn path(&mut self) -> Vec<String> {
        let mut steps = if self.one_in(2) { vec!["/r".to_owned()] } else { vec![format!("//{}", self.step(2))] };
        (0..self.0.u32(..3) + u32::from(steps[0] == "/r")).for_each(|_| steps.push(self.next_step()));
        steps
    }

    fn next_step(&mut self) -> String {
        format!("{}{}", self.pick(&["/", "/", "/", "//"]), self.step(2))
    }

    /// A path that is often, and by no means always, covered where this one is.
    pub fn near(&mut self, path: &[String]) -> Vec<String> {
        let (mut path, at) = (path.to_vec(), self.0.usize(..path.len()));
        match self.0.u32(..7) {
            0 | 1 => path[at] += &self.predicate(1),
            2 => path.push(self.next_step()),
            3 => path[at] = path[at].replace(self.pick(&["0", "1", "2", "3"]), self.pick(&["1", "2", "3"])),
            4 if path.len() > 1 => _ = path.remove(at),
            5 => path[at] = path[at].replacen("not(", "(", 1).replacen("//", "/*/", 1),
            _ => path[at] = path[at].split('[').next().unwrap_or_default().to_owned() + &self.predicate(0),
        }
        path
    }

    pub fn query(&mut self, path: &[String]) -> String {
        let (path, step, test) = (path.concat(), self.step(1), self.condition(0));
        match self.0.u32(..22) {
            0 | 1 => format!("count({path})"),
            2 => format!("({path}){}", self.predicate(0)),
            3 => format!("({path}){}/{step}", self.pick(&["[1]", "[2]", "[last()]"])),
            4 => format!("for $v in {path} where $v/{step} return $v/@x"),
            5 => format!("for $v at $i in {path} let $w := $v/{step} return <o i='{{$i}}'>{{count($w)}}</o>"),
            6 => format!("for $v in {path} where $v/@x > 1 and not($v/b) order by $v/@x return name($v)"),
            7 => format!("let $v := {path} return (exists($v[{test}]), $v/{step})"),
            8 => format!("{path} {} {}", self.pick(&["|", "except", "intersect"]), self.path().concat()),
            9 => format!("{path} ! {}", self.pick(&["path()", "string()", "name(..)", "count(root()//n)"])),
            10 => format!("every $v in {path} satisfies $v[{test}]"),
            11 => format!("{}{path}", self.pick(&["doc('0.xml')", "doc('1.xml')", "collection()"])),
            _ => path,
        }
    }
}
