//! The languages that have a Snowball stemmer, and the default stop words.

use icu_normalizer::ComposingNormalizerBorrowed;
use rust_stemmers::{Algorithm, Stemmer};
use serde::{Deserialize, Serialize};

/// Each language's codes in ISO 639, with the usual one first.
const LANGUAGES: [(&[&str], Algorithm); 18] = [
    (&["en", "eng"], Algorithm::English),
    (&["ar", "ara"], Algorithm::Arabic),
    (&["da", "dan"], Algorithm::Danish),
    (&["de", "deu", "ger"], Algorithm::German),
    (&["el", "ell", "gre"], Algorithm::Greek),
    (&["es", "spa"], Algorithm::Spanish),
    (&["fi", "fin"], Algorithm::Finnish),
    (&["fr", "fra", "fre"], Algorithm::French),
    (&["hu", "hun"], Algorithm::Hungarian),
    (&["it", "ita"], Algorithm::Italian),
    (&["nl", "nld", "dut"], Algorithm::Dutch),
    (&["no", "nb", "nn", "nor"], Algorithm::Norwegian),
    (&["pt", "por"], Algorithm::Portuguese),
    (&["ro", "ron", "rum"], Algorithm::Romanian),
    (&["ru", "rus"], Algorithm::Russian),
    (&["sv", "swe"], Algorithm::Swedish),
    (&["ta", "tam"], Algorithm::Tamil),
    (&["tr", "tur"], Algorithm::Turkish),
];

/// A language with a stemmer. The default is English.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Language(u8);

impl Language {
    /// The language of a tag such as `de-CH`.
    pub fn from_tag(tag: &str) -> Option<Language> {
        let primary = tag.split('-').next()?.to_ascii_lowercase();
        LANGUAGES.iter().position(|(codes, _)| codes.contains(&&*primary)).map(|index| Language(index as u8))
    }

    fn entry(self) -> (&'static [&'static str], Algorithm) {
        LANGUAGES[usize::from(self.0) % LANGUAGES.len()]
    }

    pub fn code(self) -> &'static str {
        self.entry().0[0]
    }

    /// Whether the stemmer rewrites only the end of a word.
    pub(crate) fn keeps_word_starts(self) -> bool {
        !matches!(self.entry().1, Algorithm::Arabic | Algorithm::Greek | Algorithm::Tamil)
    }

    /// The stem in lower case.
    pub(crate) fn stem(self, word: &str) -> String {
        let lower = if word.is_ascii() {
            word.to_ascii_lowercase()
        } else {
            ComposingNormalizerBorrowed::new_nfc().normalize(&word.to_lowercase()).into_owned()
        };
        Stemmer::create(self.entry().1).stem(&lower).into_owned()
    }
}

/// The articles and the commonest conjunctions, prepositions and auxiliaries. Other languages have no list.
pub fn default_stop_words(language: Language) -> impl Iterator<Item = &'static str> {
    let words = match language.code() {
        "en" => "a an and are as at be been but by for from in is it not of on or that the then this to was were with",
        "de" => {
            "aber als am an auf aus bei das dass dem den der des die ein eine einem einen einer eines es für im in \
             ist mit nach nicht oder sind und vom von war zu zum zur"
        }
        "fr" => "à au aux avec ce d dans de des du en est et l la le les mais ne ou par pas pour que qui sur un une",
        "es" => "a al con de del el en es la las lo los no o para pero por que se un una y",
        "it" => "a al che con da dei del della di e gli i il in l la le lo ma non o per su un una uno",
        _ => "",
    };
    words.split_ascii_whitespace()
}
