//! Random documents, held as plain trees that share no code with the store.

use fastrand::Rng;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    /// As queries write it. The prefix `n` stands for `urn:n`.
    pub name: &'static str,
    pub text: String,
    pub parent: Option<usize>,
    /// One past the last node of the subtree.
    pub end: usize,
    pub depth: u32,
}

/// Nodes in document order.
#[derive(Debug)]
pub struct Tree {
    pub nodes: Vec<Node>,
    pub xml: String,
}

/// `v` and `@k` hold numbers, `t` and `@s` hold words, and the other elements nest.
pub const CONTAINERS: [&str; 3] = ["a", "b", "n:a"];
pub const TEXTS: [&str; 8] = ["red", "Red", "red fox", "fox red", "réd", "foxy", "blue fox", "2"];

#[derive(Clone, Copy)]
pub enum Shape {
    /// A few levels with a few children each.
    Bushy,
    /// Hundreds of records under the root, which makes anchors and dense sets.
    Records,
    /// So deep and wide that plain BIRD ids overflow 64 bits.
    Overflowing,
}

impl Tree {
    pub fn random(random: &mut Rng, shape: Shape) -> Tree {
        let mut tree = Tree { nodes: Vec::new(), xml: String::new() };
        tree.add(Kind::Document, "", "", None);
        tree.element(random, "a", 0, shape);
        tree.nodes[0].end = tree.nodes.len();
        tree
    }

    fn add(&mut self, kind: Kind, name: &'static str, text: &str, parent: Option<usize>) -> usize {
        let depth = parent.map_or(0, |parent| self.nodes[parent].depth + 1);
        self.nodes.push(Node { kind, name, text: text.into(), parent, end: self.nodes.len() + 1, depth });
        self.nodes.len() - 1
    }

    fn text(&mut self, text: &str, parent: usize) {
        self.xml += text;
        match self.nodes.last_mut() {
            Some(last) if last.kind == Kind::Text && last.parent == Some(parent) => last.text += text,
            _ => _ = self.add(Kind::Text, "", text, Some(parent)),
        }
    }

    fn number(random: &mut Rng) -> String {
        format!("{}{}", random.u8(0..6), ["", "", "", ".0", ".5"][random.usize(0..5)])
    }

    fn element(&mut self, random: &mut Rng, name: &'static str, parent: usize, shape: Shape) {
        let own = self.add(Kind::Element, name, "", Some(parent));
        let depth = self.nodes[own].depth;
        let tag = name.replace("n:", if random.bool() { "p:" } else { "q:" });
        self.xml += &format!("<{tag}{}", if depth == 1 { " xmlns:p='urn:n' xmlns:q='urn:n'" } else { "" });
        for (attribute, value) in [("k", Tree::number(random)), ("s", TEXTS[random.usize(..TEXTS.len())].into())] {
            if random.u8(0..3) == 0 {
                self.xml += &format!(" {attribute}='{value}'");
                self.add(Kind::Attribute, attribute, &value, Some(own));
            }
        }
        self.xml.push('>');
        match name {
            "v" => self.text(&Tree::number(random), own),
            "t" if random.u8(0..10) == 0 => {}
            "t" => self.text(TEXTS[random.usize(..TEXTS.len())], own),
            _ => self.content(random, own, shape),
        }
        self.xml += &format!("</{tag}>");
        self.nodes[own].end = self.nodes.len();
    }

    fn content(&mut self, random: &mut Rng, own: usize, shape: Shape) {
        let depth = self.nodes[own].depth;
        let (count, may_nest) = match shape {
            Shape::Bushy => (random.usize(if depth == 1 { 5..9 } else { 0..6 }), depth < 4),
            Shape::Records => (if depth == 1 { 140 } else { random.usize(0..4) }, depth < 3),
            Shape::Overflowing => (7, false),
        };
        let spine = (matches!(shape, Shape::Overflowing) && depth < 24).then(|| random.usize(..count));
        let is_mixed = random.u8(0..4) == 0;
        for index in 0..count {
            let container = CONTAINERS[random.usize(..CONTAINERS.len())];
            match random.u8(0..12) {
                _ if spine == Some(index) => self.element(random, container, own, shape),
                0 => {
                    self.xml += "<!--red-->";
                    self.add(Kind::Comment, "", "red", Some(own));
                }
                _ if matches!(shape, Shape::Records) && depth == 1 => self.element(random, "b", own, shape),
                1..7 if may_nest => self.element(random, container, own, shape),
                draw => self.element(random, if draw % 2 == 0 { "v" } else { "t" }, own, shape),
            }
            if random.u8(0..3) == 0 {
                self.text(if is_mixed { ["fox", " red ", "y"][random.usize(0..3)] } else { " " }, own);
            }
        }
    }

    pub fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        let end = self.nodes[node].end;
        let within = move |next: usize| (next < end).then_some(next);
        std::iter::successors(within(node + 1), move |&child| within(self.nodes[child].end))
    }

    pub fn value(&self, node: usize) -> String {
        match self.nodes[node].kind {
            Kind::Document | Kind::Element => self.nodes[node..self.nodes[node].end]
                .iter()
                .filter(|node| node.kind == Kind::Text)
                .map(|node| &*node.text)
                .collect(),
            _ => self.nodes[node].text.clone(),
        }
    }

    /// The value, with spaces around empty elements and the children of one that has no words of its own.
    pub fn searchable(&self, node: usize) -> String {
        if !matches!(self.nodes[node].kind, Kind::Document | Kind::Element) {
            return self.value(node);
        }
        let is_mixed = self
            .children(node)
            .any(|child| self.nodes[child].kind == Kind::Text && !self.nodes[child].text.trim().is_empty());
        let part = |child: usize| match self.nodes[child].kind {
            Kind::Element if !is_mixed || self.value(child).is_empty() => format!(" {} ", self.searchable(child)),
            Kind::Element | Kind::Text => self.searchable(child),
            _ => String::new(),
        };
        self.children(node).map(part).collect()
    }

    pub fn has_phrase(&self, node: usize, phrase: &str, is_case_sensitive: bool) -> bool {
        let words = |text: &str| {
            let text = if is_case_sensitive { text.to_owned() } else { text.to_lowercase() }.replace('é', "e");
            text.split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .map(String::from)
                .collect::<Vec<_>>()
        };
        let phrase = words(phrase);
        words(&self.searchable(node)).windows(phrase.len()).any(|window| window == phrase)
    }
}
