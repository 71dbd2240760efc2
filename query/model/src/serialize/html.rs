//! What the html and xhtml methods must know about HTML's elements and attributes.

use percent_encoding::{CONTROLS, utf8_percent_encode};
use scrubjay_atomic::NormalizationForm;
use scrubjay_atomic::text::trim;
use scrubjay_xml::{Attribute, Name};

use super::Method;

const XHTML: &str = "http://www.w3.org/1999/xhtml";
const SVG: &str = "http://www.w3.org/2000/svg";
const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

const VOID: &[&str] = &["area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "param"];
const VOID_IN_4: &[&str] = &["basefont", "frame", "isindex"];
const VOID_IN_5: &[&str] = &["keygen", "source", "track", "wbr"];

/// Whitespace in or next to these shows on the page.
#[rustfmt::skip]
const INLINE: &[&str] = &[
    "a", "abbr", "acronym", "applet", "area", "audio", "b", "basefont", "bdi", "bdo", "big", "br", "button", "canvas",
    "cite", "code", "data", "datalist", "del", "dfn", "em", "embed", "font", "i", "iframe", "img", "input", "ins",
    "kbd", "keygen", "label", "map", "mark", "math", "meter", "object", "output", "picture", "progress", "q", "ruby",
    "s", "samp", "select", "small", "span", "strike", "strong", "sub", "sup", "svg", "textarea", "time", "tt", "u",
    "var", "video", "wbr",
];

/// Whitespace in these is significant.
const FORMATTED: &[&str] = &["pre", "script", "style", "textarea", "title"];

#[rustfmt::skip]
const BOOLEAN_ATTRIBUTES: &[&str] = &[
    "allowfullscreen", "async", "autofocus", "autoplay", "checked", "compact", "controls", "declare", "default",
    "defer", "disabled", "formnovalidate", "hidden", "ismap", "itemscope", "loop", "multiple", "muted", "nohref",
    "noresize", "noshade", "novalidate", "nowrap", "open", "readonly", "required", "reversed", "scoped", "seamless",
    "selected", "typemustmatch",
];

/// Each attribute that holds a URI, with the elements on which it does.
const URI_ATTRIBUTES: &[(&str, &[&str])] = &[
    ("action", &["form"]),
    ("archive", &["object"]),
    ("background", &["body"]),
    ("cite", &["blockquote", "del", "ins", "q"]),
    ("classid", &["object"]),
    ("codebase", &["applet", "object"]),
    ("data", &["object"]),
    ("datasrc", &["button", "div", "input", "object", "select", "span", "table", "textarea"]),
    ("for", &["script"]),
    ("formaction", &["button", "input"]),
    ("href", &["a", "area", "base", "link"]),
    ("icon", &["command"]),
    ("longdesc", &["frame", "iframe", "img"]),
    ("manifest", &["html"]),
    ("name", &["a"]),
    ("poster", &["video"]),
    ("profile", &["head"]),
    ("src", &["audio", "embed", "frame", "iframe", "img", "input", "script", "source", "track", "video"]),
    ("usemap", &["img", "input", "object"]),
];

pub(super) fn is_among(local: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(local))
}

/// The xml, xhtml or html method, with the version of HTML.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) method: Method,
    /// Never set for the xml method.
    pub(super) is_html5: bool,
}

impl Dialect {
    /// Whether the element is treated as one of HTML's.
    #[inline]
    pub(super) fn recognizes(self, name: Name<'_>) -> bool {
        match self.method {
            Method::Html => name.uri.is_empty() || (self.is_html5 && name.uri == XHTML),
            Method::Xhtml => name.uri == XHTML || (self.is_html5 && name.uri.is_empty()),
            _ => false,
        }
    }

    /// Whether elements in this namespace lose their prefix, which an HTML5 parser would not resolve.
    #[inline]
    pub(super) fn drops_prefix(self, uri: &str) -> bool {
        self.is_html5 && matches!(uri, XHTML | SVG | MATHML)
    }

    pub(super) fn is_void(self, local: &str) -> bool {
        is_among(local, VOID) || is_among(local, if self.is_html5 { VOID_IN_5 } else { VOID_IN_4 })
    }

    pub(super) fn is_inline(self, name: Name<'_>) -> bool {
        (self.recognizes(name) || self.drops_prefix(name.uri)) && is_among(name.local, INLINE)
    }

    /// Whether indentation must stay out of the element.
    pub(super) fn keeps_whitespace(self, name: Name<'_>) -> bool {
        self.is_inline(name) || (self.recognizes(name) && is_among(name.local, FORMATTED))
    }
}

/// Whether the attribute can be written as its name alone.
pub(super) fn is_minimizable(attribute: &Attribute<'_>) -> bool {
    attribute.value.eq_ignore_ascii_case(attribute.name.local) && is_among(attribute.name.local, BOOLEAN_ATTRIBUTES)
}

pub(super) fn holds_uri(element: &str, attribute: &str) -> bool {
    URI_ATTRIBUTES.iter().any(|(name, elements)| name.eq_ignore_ascii_case(attribute) && is_among(element, elements))
}

pub(super) fn escape_uri(uri: &str) -> String {
    utf8_percent_encode(&NormalizationForm::Nfc.normalize(uri), CONTROLS).to_string()
}

/// Whether the element is a `meta` that states the content type.
pub(super) fn is_content_type(local: &str, attributes: &[Attribute<'_>]) -> bool {
    local.eq_ignore_ascii_case("meta")
        && attributes.iter().any(|attribute| {
            attribute.name.local.eq_ignore_ascii_case("http-equiv")
                && trim(attribute.value).eq_ignore_ascii_case("content-type")
        })
}
