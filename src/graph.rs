//! Walks over directed graphs: of packages, groups, records or shell functions.
//!
//! A graph is given as its starting nodes and a function from a node to its successors. Both
//! walks visit each node once, follow edges in the order given, and use no recursion, since a
//! chain of dependencies can be thousands long.

use foldhash::fast::RandomState;
use foldhash::{HashSet, HashSetExt};
use indexmap::{IndexMap, IndexSet};
use std::hash::Hash;

/// The result of [`depth_first`].
pub struct DepthFirst<N> {
    /// Every node that was reached, each after its successors.
    pub post_order: Vec<N>,
    /// One for each edge that closes a cycle. That edge leads from the last node to the first.
    pub cycles: Vec<Vec<N>>,
}

pub fn depth_first<N, Successors>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(N) -> Successors,
) -> DepthFirst<N>
where
    N: Copy + Eq + Hash,
    Successors: IntoIterator<Item = N>,
{
    let mut post_order = Vec::new();
    let mut cycles = Vec::new();
    let mut seen = HashSet::new();
    // The nodes from a root to the current node, each with the edges that are left to follow.
    let mut path = IndexMap::with_hasher(RandomState::default());

    for root in roots {
        if seen.insert(root) {
            path.insert(root, successors(root).into_iter());
        }
        while let Some((&node, edges)) = path.last_mut() {
            let Some(next) = edges.next() else {
                post_order.push(node);
                path.pop();
                continue;
            };
            if seen.insert(next) {
                path.insert(next, successors(next).into_iter());
            } else if let Some(start) = path.get_index_of(&next) {
                cycles.push(path.keys().skip(start).copied().collect());
            }
        }
    }
    DepthFirst { post_order, cycles }
}

/// The result of [`breadth_first`]: each node that was reached, nearest first, with the node that
/// it was first reached from. A root has none.
pub type Predecessors<N> = IndexMap<N, Option<N>>;

pub fn breadth_first<N, Successors>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(N) -> Successors,
) -> Predecessors<N>
where
    N: Copy + Eq + Hash,
    Successors: IntoIterator<Item = N>,
{
    let mut reached: Predecessors<N> = roots.into_iter().map(|root| (root, None)).collect();
    let mut visited = 0;
    while let Some((&node, _)) = reached.get_index(visited) {
        for next in successors(node) {
            reached.entry(next).or_insert(Some(node));
        }
        visited += 1;
    }
    reached
}

/// The roots and every node that they lead to, nearest first.
pub fn reachable<N, Successors>(
    roots: impl IntoIterator<Item = N>,
    successors: impl FnMut(N) -> Successors,
) -> IndexSet<N>
where
    N: Copy + Eq + Hash,
    Successors: IntoIterator<Item = N>,
{
    breadth_first(roots, successors).into_keys().collect()
}

/// A shortest path, with both its ends.
pub fn shortest_path<N, Successors>(
    from: N,
    to: N,
    successors: impl FnMut(N) -> Successors,
) -> Option<Vec<N>>
where
    N: Copy + Eq + Hash,
    Successors: IntoIterator<Item = N>,
{
    let predecessors = breadth_first([from], successors);
    let mut path = vec![to];
    let mut node = to;
    while let Some(previous) = *predecessors.get(&node)? {
        path.push(previous);
        node = previous;
    }
    path.reverse();
    Some(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edges(text: &str) -> impl Fn(char) -> Vec<char> {
        move |node| {
            let own = text.split(' ').filter(|edge| edge.starts_with(node));
            own.filter_map(|edge| edge.chars().last()).collect()
        }
    }

    #[test]
    fn each_node_comes_once_and_after_its_successors() {
        let walk = depth_first(['a', 'c', 'e'], edges("ab ac bd cd"));
        assert_eq!(walk.post_order, ['d', 'b', 'c', 'a', 'e']);
        assert!(walk.cycles.is_empty());
    }

    #[test]
    fn a_cycle_is_given_without_the_path_that_leads_to_it() {
        let walk = depth_first(['a'], edges("ab bc cb cc"));
        assert_eq!(walk.cycles, [vec!['b', 'c'], vec!['c']]);
    }

    #[test]
    fn a_long_chain_does_not_overflow_the_stack() {
        let walk = depth_first([100_000u32], |node| node.checked_sub(1));
        assert_eq!(walk.post_order.len(), 100_001);
    }

    #[test]
    fn the_shortest_path_is_found() {
        let graph = edges("ab bc cd ad de");
        assert_eq!(shortest_path('a', 'e', &graph), Some(vec!['a', 'd', 'e']));
        assert_eq!(shortest_path('e', 'a', &graph), None);
        assert_eq!(Vec::from_iter(reachable(['c'], &graph)), ['c', 'd', 'e']);
    }
}
