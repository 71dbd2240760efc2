//! What an edit costs beside BaseX, and what it leaves of the cache's saving.

use std::path::Path;

use scrubjay::{CacheMode, Database, Query};

use crate::measure::{Reply, Result, check_query, duration, figure, median, table, timed, visited};
use crate::peer::{Peer, UPDATE_CAP};
use crate::storage::{Row, load};

const TEI: &str = "http://www.tei-c.org/ns/1.0";
const SMALL_EDITS: usize = 21;
const LARGE_EDITS: usize = 4;

/// The same documents in both engines.
struct Pair {
    db: Database,
    basex: Peer,
    load_micros: f64,
}

impl Pair {
    fn load(input: &Path, scratch: &Path) -> Result<Pair> {
        let database = scratch.join("edited");
        let load_micros = median((0..3).map(|_| Ok(load(&database, input)?.0)).collect::<Result<_>>()?);
        let basex = Peer::basex_for_updates(input, scratch)?;
        Ok(Pair { db: Database::open(database)?, basex, load_micros })
    }

    /// Runs the edits on each engine in turn. `witness` is a query that shows them in any order of the
    /// documents, on which both must then agree.
    fn compare(&mut self, work: &str, edits: &[String], witness: &str) -> Result<Row> {
        eprintln!("{work}");
        let before = check_query(&self.db, witness)?;
        let own = edits.iter().map(|edit| {
            let (micros, report) = timed(|| self.db.update(&Query::new(edit)));
            if report?.documents.is_empty() { Err(format!("{edit} changed nothing").into()) } else { Ok(micros) }
        });
        let own = median(own.collect::<Result<_>>()?);
        let ours = check_query(&self.db, witness)?;
        if ours.digest == before.digest {
            return Err(format!("{witness} does not show \"{work}\"").into());
        }
        let other = edits.iter().map(|edit| Ok(self.basex.ask("update", edit)?.map(|reply| reply.micros)));
        let (other, bound) = match other.collect::<Result<Option<_>>>()? {
            Some(micros) => self.check_basex(witness, ours).map(|()| (median(micros), ""))?,
            None => (UPDATE_CAP.as_secs_f64() * 1e6, "over "),
        };
        let [theirs, ratio] = [duration(other), figure(other / own)].map(|it| format!("{bound}{it}"));
        Ok(vec![work.into(), duration(own), theirs, ratio, figure(own / self.load_micros)])
    }

    fn check_basex(&mut self, witness: &str, ours: Reply) -> Result<()> {
        let theirs = self.basex.ask("check", witness)?.ok_or("capped")?;
        if (ours.count, ours.digest) != (theirs.count, theirs.digest) {
            return Err(format!("{witness} gives {ours:?}, and in BaseX {theirs:?}").into());
        }
        let indexes = "db:info('bench')/indexes/(updindex, textindex, attrindex)[. = 'true']";
        if self.basex.ask("check", indexes)?.is_none_or(|reply| reply.count != 3) {
            return Err("BaseX has not kept its indexes current".into());
        }
        Ok(())
    }
}

/// An edit for each of some plays, spread over the corpus.
fn retitlings(db: &Database, count: usize) -> Result<Vec<String>> {
    let ids = db.query("/*/@xml:id")?.items().strings()?;
    // A step that shares no factor with the number of plays reaches each, in no order.
    let id = |turn: usize| &ids[(turn * 7919 + ids.len() / 3) % ids.len()];
    let edit = |turn| format!("replace value of node (/*[@xml:id = '{}']//*:title)[1] with 'Take {turn}'", id(turn));
    Ok((0..count).map(edit).collect())
}

pub fn beside_basex(plays: &Path, auction: &Path, scratch: &Path) -> Result<String> {
    let mut pair = Pair::load(plays, scratch)?;
    let edits = retitlings(&pair.db, SMALL_EDITS)?;
    let witness = "sort(//*:title[starts-with(., 'Take ')] ! concat(root()/*/@xml:id, .))";
    let mut rows = vec![pair.compare("DraCor: one edit in one play", &edits, witness)?];
    let name = |turn| if turn == 0 { "stage".into() } else { format!("stage{turn}") };
    let rename = |turn| {
        format!("for $it in //Q{{{TEI}}}{} return rename node $it as QName('{TEI}', '{}')", name(turn), name(turn + 1))
    };
    let (edits, witness) = (Vec::from_iter((0..LARGE_EDITS).map(rename)), format!("count(//*:{})", name(LARGE_EDITS)));
    rows.push(pair.compare("DraCor: renaming `stage` in all plays", &edits, &witness)?);
    drop(pair);

    let mut pair = Pair::load(auction, scratch)?;
    let edit = |turn| format!("replace value of node //person[@id = 'person{turn}']/name with 'Bidder {turn}'");
    let edits = Vec::from_iter((0..LARGE_EDITS).map(edit));
    rows.push(pair.compare("Auction: one edit", &edits, "//person/name[starts-with(., 'Bidder ')]")?);
    rows.push(pair.compare("Auction: deleting every `mail`", &["delete nodes //mail".into()], "count(//mailbox/*)")?);
    Ok(table(&["Update", "Scrubjay", "BaseX", "Ratio", "Over Scrubjay's load time"], rows))
}

/// Runs the questions again and again in one process, with more and more plays edited in between.
pub fn saving_after_edits(plays: &Path, questions: &[String], scratch: &Path) -> Result<String> {
    let database = scratch.join("edited");
    load(&database, plays)?;
    let pass = |db: &Database| -> Result<(f64, Vec<usize>)> {
        let (micros, counts) = timed(|| questions.iter().map(|it| Ok(visited(db, it)?.len())).collect::<Result<_>>());
        Ok((micros, counts?))
    };
    let open = |mode| Database::options().cache(mode).open(&database);
    let (cached, plain) = (open(CacheMode::Memory)?, open(CacheMode::Off)?);
    // The first passes verify checksums and fill the cache.
    _ = (pass(&plain)?, pass(&cached)?);
    let (edits, mut done, mut first_saving, mut rows) = (retitlings(&plain, 10)?, 0, None, Vec::new());
    for count in [0, 1, edits.len()] {
        for edit in &edits[std::mem::replace(&mut done, count)..count] {
            // Closing a handle waits for its merges, which would otherwise run beside the questions.
            open(CacheMode::Off)?.update(&Query::new(edit))?;
        }
        let ((off, expected), (on, counts)) = (pass(&plain)?, pass(&cached)?);
        if counts != expected {
            return Err("the cache changed an answer after an update".into());
        }
        let (unedited, saving) = *first_saving.get_or_insert((off, off - on));
        let share = format!("{}%", figure(100.0 * (unedited - on) / saving));
        rows.push(vec![count.to_string(), duration(off), duration(on), share]);
    }
    Ok(table(&["Plays edited", "Cache off", "Asked before the edits", "Saving that is left"], rows))
}
