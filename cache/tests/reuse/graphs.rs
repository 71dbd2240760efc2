//! Random query graphs, cyclic ones too, against a search through all assignments.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use scrubjay_joins::graph::{Edge, Graph, GraphNode, Keywords, Relation};
use scrubjay_joins::{Report, Reuse};

use crate::documents::{Kind, Shape, Tree};
use crate::harness::cache;
use crate::naive::Naive;
use crate::property::{Place, World};
use crate::queries::pick;

fn random_node(random: &mut Rng, is_attribute: bool) -> GraphNode {
    let names: &[_] = if is_attribute {
        &[("", "k"), ("", "s")]
    } else {
        &[("", "a"), ("", "b"), ("urn:n", "a"), ("", "t"), ("", "v")]
    };
    let labels = (0..pick(random, &[0, 1, 2, 3]))
        .map(|_| pick(random, names))
        .map(|(uri, local)| (uri.into(), local.into()))
        .collect();
    let mut word = || pick(random, &["red", "fox", "red fox"]).to_owned();
    let (contain, govern) = (Keywords::Contain(word()), Keywords::Govern(word()));
    let keywords = match random.u8(0..12) {
        0 => vec![contain],
        1 => vec![govern],
        2 => vec![Keywords::Any(vec![contain, govern])],
        3 => vec![Keywords::All(vec![contain, govern])],
        _ => Vec::new(),
    };
    GraphNode { labels, is_attribute, levels: if random.u8(0..5) == 0 { 1..=2 } else { 0..=u32::MAX }, keywords }
}

fn random_edge(random: &mut Rng, nodes: &[GraphNode], from: usize, to: usize) -> Edge {
    use Relation::*;
    let all =
        [Child, Parent, NextSibling, PreviousSibling, NextElement, PreviousElement, Sibling, Following, Preceding];
    let relation = pick(random, if nodes[from].is_attribute || nodes[to].is_attribute { &all[..2] } else { &all });
    let nearest = pick(random, &[0, 1, 1, 1, 2]);
    Edge { from, to, relation, distance: nearest..=pick(random, &[nearest, nearest + 2, u32::MAX]) }
}

fn has_keywords(tree: &Tree, node: usize, keywords: &Keywords) -> bool {
    match keywords {
        Keywords::Contain(phrase) if tree.nodes[node].kind == Kind::Element => tree
            .children(node)
            .any(|child| tree.nodes[child].kind == Kind::Text && tree.has_phrase(child, phrase, false)),
        Keywords::Contain(phrase) | Keywords::Govern(phrase) => tree.has_phrase(node, phrase, false),
        Keywords::All(parts) => parts.iter().all(|part| has_keywords(tree, node, part)),
        Keywords::Any(parts) => parts.iter().any(|part| has_keywords(tree, node, part)),
    }
}

fn fits(tree: &Tree, node: usize, wanted: &GraphNode) -> bool {
    let own = &tree.nodes[node];
    let is_named =
        |(uri, local): &(String, String)| own.name == format!("{}{local}", if uri.is_empty() { "" } else { "n:" });
    own.kind == if wanted.is_attribute { Kind::Attribute } else { Kind::Element }
        && (wanted.labels.is_empty() || wanted.labels.iter().any(is_named))
        && wanted.levels.contains(&(own.depth - 1))
        && wanted.keywords.iter().all(|keywords| has_keywords(tree, node, keywords))
}

fn targets(tree: &Tree, from: usize, edge: &Edge) -> BTreeSet<usize> {
    let axis = |axis| Naive::new(tree).axis(from, axis);
    let within = |nearest_first: Vec<usize>| {
        let elements = nearest_first.into_iter().filter(|&node| tree.nodes[node].kind == Kind::Element);
        [from]
            .into_iter()
            .chain(elements)
            .zip(0..)
            .filter(|(_, distance)| edge.distance.contains(distance))
            .map(|(node, _)| node)
            .collect()
    };
    let distance_down = |node: &usize| tree.nodes[*node].depth - tree.nodes[from].depth;
    match edge.relation {
        Relation::Child => {
            (from..tree.nodes[from].end).filter(|node| edge.distance.contains(&distance_down(node))).collect()
        }
        Relation::Parent => within(axis("ancestor")),
        Relation::NextSibling => within(axis("following-sibling")),
        Relation::PreviousSibling => within(axis("preceding-sibling")),
        Relation::NextElement => within((from + 1..tree.nodes.len()).collect()),
        Relation::PreviousElement => within((0..from).rev().collect()),
        Relation::Sibling => axis("following-sibling").into_iter().chain(axis("preceding-sibling")).collect(),
        Relation::Following => axis("following").into_iter().collect(),
        Relation::Preceding => axis("preceding").into_iter().collect(),
    }
}

fn all_assignments(tree: &Tree, nodes: &[GraphNode], edges: &[Edge]) -> Vec<Vec<usize>> {
    let reach: Vec<Vec<_>> =
        edges.iter().map(|edge| (0..tree.nodes.len()).map(|from| targets(tree, from, edge)).collect()).collect();
    nodes.iter().enumerate().fold(vec![Vec::new()], |partial, (index, wanted)| {
        let choices: Vec<_> = (0..tree.nodes.len()).filter(|&node| fits(tree, node, wanted)).collect();
        let extended =
            partial.iter().flat_map(|earlier| choices.iter().map(move |&node| [&earlier[..], &[node]].concat()));
        let settled = || edges.iter().zip(&reach).filter(|(edge, _)| edge.from.max(edge.to) == index);
        extended
            .filter(|chosen| settled().all(|(edge, reach)| reach[chosen[edge.from]].contains(&chosen[edge.to])))
            .collect()
    })
}

#[test]
fn graph_matches_are_exactly_the_assignments_that_satisfy_every_edge() {
    let (mut cyclic_with_matches, mut reused) = (0, 0);
    for seed in 0..40 {
        let (random, cache) = (&mut Rng::with_seed(seed), cache(true, 16 << 20));
        let mut world = World::new(random, Shape::Bushy);
        for round in 0..6 {
            let nodes: Vec<_> =
                (0..random.usize(1..4)).map(|index| random_node(random, index == 1 && round == 0)).collect();
            let mut ends: Vec<_> = (1..nodes.len()).map(|to| (random.usize(..to), to)).collect();
            ends.extend((0..random.u8(0..2)).map(|_| (random.usize(..nodes.len()), random.usize(..nodes.len()))));
            let edges: Vec<_> = ends.into_iter().map(|(from, to)| random_edge(random, &nodes, from, to)).collect();
            let mut expected: Vec<Vec<Place>> = Vec::new();
            for (rank, (_, tree)) in world.trees.iter().enumerate() {
                expected.extend(
                    all_assignments(tree, &nodes, &edges)
                        .into_iter()
                        .map(|chosen| chosen.into_iter().map(|node| (rank, node)).collect()),
                );
            }
            cyclic_with_matches += u32::from(edges.len() >= nodes.len() && !expected.is_empty());

            let graph = Arc::new(Graph::new(nodes, edges).unwrap());
            for cache in [None, Some(&cache), Some(&cache)] {
                let (mut report, mut found) = (Report::default(), Vec::<Vec<Place>>::new());
                for part in world.view.parts() {
                    let matches =
                        graph.matches_in(part, cache.map(|cache| cache.for_queries() as _), &mut report).unwrap();
                    found.extend(
                        matches
                            .map(|nodes| nodes.into_iter().map(|node| world.place(part.segment.id(), node)).collect()),
                    );
                }
                found.sort();
                assert!(found == expected, "seed {seed}: {graph:?}");
                reused += u32::from(report.reuse() == Reuse::Exact);
            }
            if round == 3 {
                world.write(random, Shape::Bushy);
            }
        }
    }
    assert!(cyclic_with_matches > 10 && reused > 100, "{cyclic_with_matches} {reused}");
}

#[test]
fn a_graph_in_two_pieces_is_refused() {
    let node = random_node(&mut Rng::with_seed(0), false);
    assert!(Graph::new(vec![node.clone(), node], Vec::new()).unwrap_err().contains("connected"));
}
