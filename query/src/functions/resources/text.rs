//! `fn:unparsed-text` and its relatives: fetching text and finding out its encoding.

use scrubjay_atomic::text::is_xml_char;
use scrubjay_atomic::{Error, Result};

use super::resolve;
use crate::eval::Call;
use crate::files::{read_within_limits, unreadable};
use crate::runtime::TextResource;
use crate::serialize::Charset;
use crate::value::{Sequence, SequenceBuilder};

pub(super) fn unparsed_text(call: &Call) -> Result<Sequence> {
    let Some(reference) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    let encoding = call.opt_str(1);
    call.remember("unparsed-text", &format!("{encoding:?} {reference}"), || {
        let text = read_text(call, reference, encoding)?;
        if let Some(c) = text.chars().find(|&c| !is_xml_char(c)) {
            let message = format!("\"{reference}\" contains U+{:04X}, which XML does not allow", u32::from(c));
            return Err(Error::new("FOUT1190", message));
        }
        Ok(text.into())
    })
}

pub(super) fn lines(call: &Call) -> Result<Sequence> {
    let mut lines = SequenceBuilder::new();
    for item in unparsed_text(call)? {
        let text = item.string_value()?;
        let mut rest: &str = &text;
        while !rest.is_empty() {
            call.tick()?;
            let (line, ending) = rest.split_at(rest.find(['\r', '\n']).unwrap_or(rest.len()));
            lines.push(line);
            rest = ending.strip_prefix("\r\n").or(ending.get(1..)).unwrap_or_default();
        }
    }
    Ok(lines.finish())
}

/// Fetches and decodes a resource. The text may have characters that XML lacks.
pub(crate) fn read_text(call: &Call, reference: &str, encoding: Option<&str>) -> Result<String> {
    if reference.contains('#') {
        return Err(Error::new("FOUT1170", format!("\"{reference}\" has a fragment identifier")));
    }
    let uri = resolve(call, reference, "FOUT1170")?;
    let resources = call.resources();
    let resource = match resources.resolver.as_ref().and_then(|resolver| resolver.text(&uri)) {
        Some(supplied) => supplied?,
        None => {
            let bytes = read_within_limits(&uri, resources, call.guard())
                .map_err(|reason| unreadable("FOUT1170", &uri, &reason, call.guard()))?;
            TextResource { bytes, ..TextResource::default() }
        }
    };
    decode(&resource, encoding).map_err(|error| unreadable(error.code().local(), &uri, error.message(), call.guard()))
}

fn charset(label: &str) -> Result<Charset> {
    Charset::named(label).ok_or_else(|| Error::new("FOUT1190", format!("the encoding \"{label}\" is not supported")))
}

/// The first of these decides: a byte order mark, the resource's own label, the declaration of an
/// XML resource, the query's request, and last UTF-8.
fn decode(resource: &TextResource, requested: Option<&str>) -> Result<String> {
    let requested = requested.map(charset).transpose()?;
    let is_xml = match &resource.media_type {
        Some(media_type) => media_type.ends_with("/xml") || media_type.ends_with("+xml"),
        None => requested.is_none(),
    };
    let (known, bytes) = match Charset::from_mark(&resource.bytes) {
        Some((marked, rest)) => (Some(marked), rest),
        None => {
            let label = resource.encoding.as_deref().or(declared_encoding(&resource.bytes).filter(|_| is_xml));
            (label.map(charset).transpose()?.or(requested), resource.bytes.as_slice())
        }
    };
    match known.unwrap_or(Charset::Utf8).decode(bytes) {
        Some(text) => Ok(text.into_owned()),
        None if known.is_some() => Err(Error::new("FOUT1190", "its bytes do not fit its encoding")),
        None => Err(Error::new("FOUT1200", "it is not UTF-8, and no other encoding is given")),
    }
}

/// The encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    match bytes {
        [0, b'<', 0, b'?', ..] => return Some("UTF-16BE"),
        [b'<', 0, b'?', 0, ..] => return Some("UTF-16LE"),
        _ => {}
    }
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8], requested: Option<&str>) -> String {
        let resource = TextResource { bytes: bytes.to_vec(), ..TextResource::default() };
        decode(&resource, requested).unwrap_or_else(|error| error.code().local().to_owned())
    }

    #[test]
    fn finds_the_encoding() {
        assert_eq!(decoded(b"\xFF\xFE\xE9\0", Some("utf-16")), "é");
        assert_eq!(decoded(b"\x80", Some("iso-8859-1")), "\u{80}");
        assert_eq!(decoded(b"\x80", Some("windows-1252")), "€");
        assert_eq!(decoded(b"<?xml encoding='latin1'?>\xE9", None), "<?xml encoding='latin1'?>é");
        assert_eq!(decoded(b"\xE9", None), "FOUT1200");
        assert_eq!(decoded(b"\xE9", Some("utf-8")), "FOUT1190");
        assert_eq!(decoded(b"", Some("123")), "FOUT1190");
    }
}
