//! The expressions of generated queries, as templates. To cover another function, add a line.
//!
//! A placeholder is a capital letter in angle quotes. `Writer::expand` fills it in:
//!
//! | Placeholder | Becomes |
//! |---|---|
//! | `«R»` | The record that the template is about: a variable or `.`, the same throughout |
//! | `«Q»` | Any record in scope |
//! | `«N»`, `«T»`, `«B»` | A number or none, a text or none, and a condition |
//! | `«S»` | Any number of texts |
//! | `«P»` | A condition on `.`, which is a record |
//! | `«G»` | Several records: a group, or some near `«R»` |
//! | `«O»`, `«V»`, `«A»` | A general comparison, a value comparison and an aggregate |
//! | `«I»`, `«K»`, `«W»`, `«X»` | Constants: a small integer, a kind, a word and a regular expression |
//!
//! The optimizer may spare an error, which would change the value of a `try`. So a `try` here encloses
//! only what it never rewrites.

/// Templates that end the recursion, and those that may go on.
pub struct Templates {
    pub leaves: &'static [&'static str],
    pub compounds: &'static [&'static str],
}

pub const NUMBERS: Templates = Templates {
    leaves: &[
        "«I»",
        "number(«R»/@n)",
        "xs:integer(«R»/@n)",
        "number(«R»/@v)",
        "number(«R»/price[1])",
        "xs:decimal(«R»/price)",
        "xs:integer(«R»/year)",
        "(«R»/price * 2)",
        "count(«R»/tag)",
        "count(«R»//tag)",
        "count(«R»/ancestor::*)",
        "count(«R»/following-sibling::rec)",
        "count(«R»/preceding-sibling::rec[@kind = «K»])",
        "sum(«R»/tag/@w)",
        "min(«R»/../rec/@n)",
        "month-from-date(«R»/@day)",
        "round(«R»/@lat)",
        "(if («R»/@kind = 'int') then xs:integer(«R»/@v) else 0)",
        "(if («R»/@v castable as xs:decimal) then xs:decimal(«R»/@v) else ())",
        "(try { xs:integer(«R»/@v) } catch err:FORG0001 { -1 })",
        "(try { 12 idiv xs:integer(«R»/@n) } catch * { () })",
    ],
    compounds: &[
        "(«N» + «N»)",
        "(«N» - «N»)",
        "(«N» * «I»)",
        "(«N» div 4)",
        "(«N» mod 3)",
        "(12 idiv «N»)",
        "(-«N»)",
        "abs(«N»)",
        "floor(«N»)",
        "string-length(«T»)",
        "count(«S»)",
        "count(distinct-values(«S»))",
        "count(«G»[«P»])",
        "«A»(«G»/@n)",
        "«A»(«G»/price)",
        "«A»(«G» ! count(tag))",
        "(if («B») then «N» else «N»)",
        "(«N», 0)[1]",
        "local:scaled(«N»)",
        "local:weight(«R»)",
    ],
};

pub const TEXTS: Templates = Templates {
    leaves: &[
        "«R»/@kind",
        "«R»/@id",
        "«R»/@ref",
        "«R»/title",
        "«R»/year",
        "«R»/tag[1]",
        "«R»/tag[last()]",
        "string(«R»/title[1])",
        "data(«R»/@v)",
        "«R»/title[1]/text()[1]",
        "«R»/../@name",
        "«R»/ancestor::group[1]/head",
        "«R»/ancestor::*[last()]/name()",
        "«R»/preceding-sibling::rec[1]/@kind",
        "«R»/following-sibling::*[1]/local-name()",
        "«R»/following-sibling::rec[last()]/@id",
        "«R»/preceding::head[1]",
        "(string-join(for $a in «R»/tag, $b in «R»/tag return $a || $b) || string-join(for $a in «R»/tag, $b in «R»/tag return $b || $a))",
        "document-uri(root(«R»))",
    ],
    compounds: &[
        "lower-case(«T»)",
        "upper-case(«T»)",
        "normalize-space(«T»)",
        "substring(«T», «I», 3)",
        "substring-before(«T», ' ')",
        "substring-after(«T», «W»)",
        "translate(«T», 'aé', 'A')",
        "replace(«T», «X», '[$0]')",
        "concat(«T», '-', «N»)",
        "(«T» || «T»)",
        "string(«N»)",
        "string-join(«S», '|')",
        "(«S»)[«I»]",
        "(«S»)[last()]",
        "max(«S» ! string())",
        "(if («B») then «T» else 'other')",
        "(switch (string(«R»/@kind)) case «K» return «T» case 'misc' return () default return 'rest')",
        "local:label(«R»)",
    ],
};

pub const TEXT_LISTS: Templates = Templates {
    leaves: &[
        "«R»/tag",
        "«R»//tag",
        "«R»/tag[@w > 0]",
        "«R»/title//text()",
        "«R»/(@kind | year)",
        "«R»/ancestor::*/@name",
    ],
    compounds: &[
        "tokenize(«T»)",
        "tokenize(lower-case(«T»), '\\W+')",
        "tokenize(«T», «X»)[. != '']",
        "distinct-values(«G»/tag)",
        "«G»/@kind",
        "(«S» ! upper-case(.))",
        "«S»[string-length() > «I»]",
        "sort(«S» ! string())",
        "(«T», «T»)",
    ],
};

pub const CONDITIONS: Templates = Templates {
    leaves: &[
        "«R»/@kind = «K»",
        "«R»/@kind != «K»",
        "«R»/@kind = («K», «K»)",
        "«R»/@n «O» «I»",
        "«R»/@n «O» $least",
        "«R»/@lat «O» 12.5",
        "«R»/price «O» «I» * 5",
        "«R»/year «O» 2002",
        "«R»/tag = 't1'",
        "«R»/tag[@w = «I»]",
        "«R»/price",
        "empty(«R»/@ref)",
        "«R»/../@name = 'g1'",
        "«R»/@day >= xs:date('2020-03-01')",
        "«R»/@kind = «R»/following-sibling::rec/@kind",
        "«R»/@n = max(«R»/../rec/@n)",
        "(«R»/@kind = 'int' and «R»/@v «O» «I»)",
        "(«R»/@kind = ('text', 'misc') or «R»/@v «O» «I»)",
        "(«R»/@n != 0 and 6 idiv «R»/@n > 1)",
        "«R»/@n «O» «Q»/@n",
        "«R»/tag = «Q»/tag",
        "«R»/title contains text «W»",
    ],
    compounds: &[
        "«N» «O» «N»",
        "«N» «V» «I»",
        "«T» «O» «T»",
        "«T» «V» «W»",
        "«S» = «W»",
        "contains(«T», «W»)",
        "contains(lower-case(«T»), 'a')",
        "starts-with(«T», «W»)",
        "ends-with(«T», '1')",
        "matches(«T», «X»)",
        "matches(«T», «X», 'i')",
        "«T» castable as xs:integer",
        "(«B» and «B»)",
        "(«B» or «B»)",
        "not(«B»)",
        "exists(«G»[«P»])",
        "(if («B») then «B» else false())",
        "(some $s in «S» satisfies contains($s, 't'))",
        "(every $s in «S» satisfies $s != «W»)",
        "(some $g in «G» satisfies $g/price > «I» * 5)",
        "(every $g in «G», $t in $g/tag satisfies $t/@w <= $g/@n)",
    ],
};

/// Conditions that fail on some record of nearly every collection.
pub const FAILING_CONDITIONS: &[&str] =
    &["«R»/@v > «I»", "6 idiv «R»/@n > 1", "«R»/tag eq 't1'", "xs:integer(«R»/@v) = «I»"];

/// Conditions that hold for no record, or for few.
pub const RARE_CONDITIONS: &[&str] = &["«R»/@kind = 'none'", "«R»/@n > 9", "«R»/@id = 'r3'", "«R»/missing"];

pub const NEAR_RECORDS: &[&str] = &[
    "«R»/descendant-or-self::rec",
    "«R»/ancestor-or-self::rec",
    "«R»/following-sibling::rec[position() <= 2]",
    "«R»/preceding-sibling::rec[1]",
    "(«R»/../rec)[position() <= 4]",
];

/// These read the whole collection.
pub const ALL_RECORDS: &[&str] = &[
    "//rec",
    "//rec",
    "/lib/group/rec",
    "//rec[«P»]",
    "//rec[«P»]",
    "//rec[«P»][«P»]",
    "//group/rec[«I»]",
    "//tag[. = 't2']/..",
    "collection()//rec[tag]",
    "reverse(//rec)",
    "(//rec)[position() mod 2 = 0]",
    "$records",
];

/// These read the whole collection for each `«R»`.
pub const JOINED_RECORDS: &[&str] = &[
    "$records[@id = «R»/@ref]",
    "collection()//rec[@ref = «R»/@id]",
    "collection()//rec[@id eq «R»/@ref][«P»]",
    "root(«R»)//rec[@id = «R»/../link/@to]",
    "«R»/ancestor::lib//*[@id = «R»/@ref]",
];

pub const JOIN_CONDITIONS: &[&str] = &[
    "«R»/@id = «Q»/@ref",
    "«R»/@ref eq «Q»/@id",
    "«R»/@n = «Q»/@n + 4",
    "«R»/year = «Q»/year",
    "«R»/price > «Q»/@n * 9",
];

pub const RESULTS: &[&str] = &[
    "«R»",
    "«R»/tag",
    "«N»",
    "«T»",
    "«S»",
    "(«T», «N»)",
    "boolean(«B»)",
    "map { 'text': «T», 'number': «N» }",
    "map { 'id': string(«R»/@id), 'all': array { «S» }, 'holds': «B» }",
    "map { string(«T»): «N» }",
    "[«T», «N», «S»]",
    "<row n='{«N»}'>{«R»/tag, string(«T»)}</row>",
    "element { «R»/@kind } { «R»/@id, <n>{«N»}</n> }",
];

pub const REGEXES: &[&str] = &["'a'", "'^[a-o]'", "'\\s+'", "'[0-9]+'", "'(oak|jay)'", "'\\p{Lu}\\w'", "'.$'"];

pub const SETTERS: &[&str] = &[
    "declare default order empty greatest;",
    "declare default collation 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive';",
    "declare namespace p = 'urn:p';",
    "declare construction preserve;",
    "declare ordering unordered;",
];

/// Each declaration is part of the queries that mention its name.
pub const DECLARATIONS: &[(&str, &str)] = &[
    ("local:scaled", "declare function local:scaled($x as xs:double?) as xs:double? { $x * «I» };"),
    ("local:weight", "declare function local:weight($r) { count($r/tag) + «I» + sum($r/rec ! local:weight(.)) };"),
    ("local:label", "declare function local:label($r as element()) as xs:string { $r/@kind || «W» };"),
    ("$least", "declare variable $least external := «I»;"),
    ("$records", "declare variable $records := //rec[@n != «I»];"),
];
