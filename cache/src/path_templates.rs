//! Answers a query that is one path from the schema hits of its pieces, with no parsing or compiling.
//!
//! Parsing, compiling and schema matching are half of a short path query. Few such queries repeat, but their pieces do.
//! `/shop//item[price > 50]/name` is cut into `/shop//item`, `[price > ?]` and `/name`. What each piece matches from a
//! given set of paths is cached, with its constant left open, and the query's keys are put together from those.
//!
//! These are not the templates of `warm`, which are whole keys with their constants taken out.

use scrubjay_joins::{Constant, Fingerprint, Frontier, Key, Keys, PieceHits};
use scrubjay_query::{Environment, Piece, StaticOptions, split_path};
use scrubjay_storage::PathId;
use smallvec::SmallVec;

use crate::Core;
use crate::entry::{Content, Entry};

/// About the nanoseconds that a piece takes as part of a whole query: to compile each byte of its text,
/// and to match it on each path. Timing it alone would count the set-up of a compilation each time.
const COST_PER_BYTE: f32 = 55.0;
const COST_PER_PATH: f32 = 150.0;
/// After a piece with this many paths, the query's limits are checked.
const MANY_PATHS: usize = 256;

/// A path query after schema matching.
pub(crate) struct MatchedPath {
    /// For each part of the view.
    pub keys: SmallVec<[Frontier; 1]>,
    /// The nanoseconds that the templates saved.
    pub saved: f32,
}

impl Core {
    /// `None` if the query must be compiled whole, which is also how any error in it is reported.
    pub(crate) fn match_by_templates(
        &self,
        text: &str,
        options: &StaticOptions,
        environment: &Environment<'_>,
    ) -> Option<MatchedPath> {
        let is_usual = !options.plain && !options.xpath1 && environment.context_item.is_none();
        let view = environment.view.filter(|view| is_usual && view.document_count() > 0)?;
        let mut pieces = split_path(text)?;
        let context = Fingerprint::of(self.secret, options.identity()?);
        let mut matched = MatchedPath { keys: SmallVec::new(), saved: 0.0 };
        for part in view.parts() {
            let keys = Keys::new(&part.segment);
            let mut frontier: Frontier = smallvec::smallvec![keys.always(PathId::ROOT)];
            // The pieces after one that matches nothing are still looked at, for their static errors.
            for piece in &mut pieces {
                frontier = self.apply_piece(keys, &frontier, piece, (options, context), &mut matched.saved)?;
                if frontier.len() >= MANY_PATHS {
                    environment.limits.check().ok()?;
                }
            }
            matched.keys.push(frontier);
        }
        Some(matched)
    }

    fn apply_piece(
        &self,
        keys: Keys<'_>,
        from: &[Key],
        piece: &mut Piece<'_>,
        (options, context): (&StaticOptions, Fingerprint),
        saved: &mut f32,
    ) -> Option<Frontier> {
        let (segment, paths) = (keys.segment().id(), from.iter().map(Key::path).collect::<SmallVec<[_; 4]>>());
        let placeholder = piece.constant.as_ref().map(|constant| match constant {
            Constant::Text(_) => "\"?\"]",
            Constant::Number(_) => "?]",
        });
        let secret = segment.0 ^ (u128::from(context.0) << 64 | u128::from(context.1));
        let fingerprint = Fingerprint::of(secret, (&paths[..], piece.template, placeholder.map_or(0, str::len) as u8));
        let apply =
            |hits: &Option<PieceHits>, piece: &Piece<'_>| hits.as_ref()?.apply(keys, from, piece.constant.as_ref());
        let known = self.entries.read(fingerprint, |entry| {
            let Content::Template { hits, .. } = &entry.content else { return None };
            entry.record_use(self.now(), entry.cost);
            *saved += entry.cost;
            apply(hits, piece)
        });
        known.unwrap_or_else(|| {
            let hits = piece.match_schema(keys, &paths, options);
            let frontier = apply(&hits, piece);
            if self.should_admit(fingerprint, false) {
                let text: Box<str> = [piece.template, placeholder.unwrap_or_default()].concat().into();
                let matched_paths = paths.len().max(frontier.as_ref().map_or(0, Frontier::len));
                let cost = COST_PER_BYTE * text.len() as f32 + COST_PER_PATH * matched_paths as f32;
                self.admit(Entry::new(fingerprint, Content::Template { segment, text, hits }, cost));
            }
            frontier
        })
    }
}
