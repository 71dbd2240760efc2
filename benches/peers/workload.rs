//! Runs one list of queries on Scrubjay and on some peers, and checks that the answers agree.

use std::path::Path;

use scrubjay::{CacheMode, Database};

use crate::measure::{Reply, Result, check_query, duration, figure, geometric_mean, median_of, table, time_query};
use crate::peer::{CAP, Engine, Peer};

/// A long workload is compared on this many of its queries, evenly spaced.
const COMPARED: usize = 200;
const CAP_MICROS: f64 = CAP.as_micros() as f64;

#[derive(Clone, Copy)]
struct Timing {
    first: f64,
    median: f64,
}

struct Row {
    query: String,
    off: Timing,
    /// In a pass over the whole workload from an empty cache, and then when asked again.
    cached: Timing,
    /// `None` where the peer was capped.
    peers: Vec<Option<Timing>>,
}

pub struct Comparison {
    pub name: &'static str,
    engines: Vec<Engine>,
    rows: Vec<Row>,
}

impl Timing {
    /// Repeats a query by one rule for every engine. A quick one is repeated more, which also lets a
    /// compiler that runs at run time warm up.
    fn after(first: f64, again: impl FnMut() -> Result<f64>) -> Result<Timing> {
        let runs = ((200_000.0 / first) as usize).clamp(if first < 1e6 { 5 } else { 3 }, 31);
        Ok(Timing { first, median: median_of(runs, again)? })
    }
}

fn time_peer(peer: &mut Peer, query: &str, own: Reply) -> Result<Option<Timing>> {
    let Some(first) = peer.ask("check", query)? else { return Ok(None) };
    if (first.count, first.digest) != (own.count, own.digest) {
        return Err(format!("{} disagrees on {query}: {first:?} against {own:?}", peer.engine.name()).into());
    }
    Timing::after(first.micros, || Ok(peer.ask("time", query)?.map_or(CAP_MICROS, |reply| reply.micros))).map(Some)
}

impl Comparison {
    pub fn run(name: &'static str, database: &Path, queries: &[String], peers: &mut [Peer]) -> Result<Comparison> {
        eprintln!("{name}");
        let open = |mode| Database::options().read_only(true).cache(mode).open(database);
        let (off, on) = (open(CacheMode::Off)?, open(CacheMode::Memory)?);
        let compared = || queries.iter().enumerate().step_by(queries.len().div_ceil(COMPARED));
        let checked: Vec<Reply> = compared().map(|(_, query)| check_query(&off, query)).collect::<Result<_>>()?;
        // This pass verifies the checksums, so that the next differs from the cache being off only by the cache.
        let pass = || queries.iter().map(|query| time_query(&on, query)).collect::<Result<Vec<_>>>();
        pass()?;
        on.clear_cache().unwrap();
        let cold = pass()?;

        let mut rows = Vec::new();
        for ((index, query), own) in compared().zip(checked) {
            let cached = check_query(&on, query)?;
            assert_eq!(
                (cached.count, cached.digest),
                (own.count, own.digest),
                "the cache changed the answer to {query}"
            );
            rows.push(Row {
                query: query.clone(),
                off: Timing::after(own.micros, || time_query(&off, query))?,
                cached: Timing::after(cold[index], || time_query(&on, query))?,
                peers: peers.iter_mut().map(|peer| time_peer(peer, query, own)).collect::<Result<_>>()?,
            });
        }
        Ok(Comparison { name, engines: peers.iter().map(|peer| peer.engine).collect(), rows })
    }

    fn peer_micros(timing: Option<Timing>, first: bool) -> f64 {
        timing.map_or(CAP_MICROS, |timing| if first { timing.first } else { timing.median })
    }

    /// How many times faster Scrubjay is with its cache off than the fastest peer on this query.
    fn speedup(&self, row: &Row) -> f64 {
        row.peers.iter().map(|&timing| Self::peer_micros(timing, false)).fold(f64::INFINITY, f64::min) / row.off.median
    }

    /// Each engine's name, and the geometric means of its first and median runs.
    pub fn means(&self) -> Vec<(String, f64, f64)> {
        let mean = |time: &dyn Fn(&Row) -> f64| geometric_mean(self.rows.iter().map(time));
        let mut means = vec![
            ("Scrubjay, cache off".into(), mean(&|row| row.off.first), mean(&|row| row.off.median)),
            ("Scrubjay, cache on".into(), mean(&|row| row.cached.first), mean(&|row| row.cached.median)),
        ];
        for (at, engine) in self.engines.iter().enumerate() {
            let capped = self.rows.iter().filter(|row| row.peers[at].is_none()).count();
            let name = if capped == 0 { engine.name().into() } else { format!("{} ({capped} capped)", engine.name()) };
            means.push((
                name,
                mean(&|row| Self::peer_micros(row.peers[at], true)),
                mean(&|row| Self::peer_micros(row.peers[at], false)),
            ));
        }
        means
    }

    pub fn summary(&self) -> String {
        let rows: Vec<_> = self
            .means()
            .into_iter()
            .map(|(name, first, median)| vec![name, duration(first), duration(median)])
            .collect();
        let speedups = || self.rows.iter().map(|row| self.speedup(row));
        let worst = self.rows.iter().min_by(|a, b| self.speedup(a).total_cmp(&self.speedup(b)));
        let mut text =
            format!("### {}\n\n{}\n", self.name, table(&["Geometric mean", "First run", "Median run"], rows));
        text += &format!(
            "With the cache off, Scrubjay is **{}** times as fast as {}, and slower on {} of the {} queries.",
            figure(geometric_mean(speedups())),
            match self.engines[..] {
                [only] => only.name(),
                _ => "the fastest peer on each query",
            },
            speedups().filter(|&speedup| speedup < 1.0).count(),
            self.rows.len(),
        );
        if let Some(row) = worst {
            let query: String = row.query.chars().take(110).collect();
            text += &format!(
                " Its least ratio is {}, at {}, on\n`{query}`.",
                figure(self.speedup(row)),
                duration(row.off.median)
            );
        }
        text + "\n\n"
    }

    /// The median run of each query.
    pub fn details(&self) -> String {
        let heads: Vec<_> =
            ["Query", "Scrubjay", "Ratio"].into_iter().chain(self.engines.iter().map(|engine| engine.name())).collect();
        let row = |row: &Row| {
            let own = [row.query.chars().take(70).collect(), duration(row.off.median), figure(self.speedup(row))];
            own.into_iter()
                .chain(row.peers.iter().map(|timing| timing.map_or("capped".into(), |timing| duration(timing.median))))
                .collect()
        };
        table(&heads, self.rows.iter().step_by(self.rows.len().div_ceil(40)).map(row))
    }
}
