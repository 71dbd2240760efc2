//! The Unicode normalization forms that `fn:normalize-unicode` and the serializer offer.

use std::borrow::Cow;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormalizationForm {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

impl NormalizationForm {
    /// The form with this name, which must be in upper case: `NFC`, for example.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "NFC" => Some(Self::Nfc),
            "NFD" => Some(Self::Nfd),
            "NFKC" => Some(Self::Nfkc),
            "NFKD" => Some(Self::Nfkd),
            _ => None,
        }
    }

    /// Borrows `text` if it is in this form already.
    pub fn normalize(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Nfc => ComposingNormalizerBorrowed::new_nfc().normalize(text),
            Self::Nfd => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
            Self::Nfkc => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
            Self::Nfkd => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_gives_its_form() {
        let normalize = |name| NormalizationForm::named(name).map(|form| form.normalize("ﬁ é e\u{301}"));
        assert_eq!(normalize("NFC").unwrap(), "ﬁ é é");
        assert_eq!(normalize("NFD").unwrap(), "ﬁ e\u{301} e\u{301}");
        assert_eq!(normalize("NFKC").unwrap(), "fi é é");
        assert_eq!(normalize("NFKD").unwrap(), "fi e\u{301} e\u{301}");
        assert_eq!(normalize("nfc"), None);
    }
}
